//! Makes the bindings from the installed Wireshark headers, whose layouts differ in every series.

use std::error::Error;
use std::path::PathBuf;
use std::{env, panic, process};

const PACKAGES: &str = "\
The plugin needs Wireshark's and GLib's headers, pkg-config, a C compiler and libclang.
On Debian or Ubuntu: apt-get install libwireshark-dev libglib2.0-dev libclang-dev pkg-config gcc";

const FUNCTIONS: &[&str] = &[
    "tmc_.*",
    "add_new_data_source",
    "add_srt_table_data",
    "call_dissector",
    "col_(append_sep_str|clear|clear_fence|set_str|set_writable)",
    "create_dissector_handle",
    "dissector_add_for_decode_as",
    "expert_(add_info_format|register_field_array|register_protocol)",
    "find_dissector",
    "g_array_(append_vals|new)",
    "g_string_free",
    "init_srt_table(_row)?",
    "prefs_register_(protocol|(bool|enum|filename|string)_preference)",
    "proto_(field_is_referenced|get_finfo_ptr_array|get_id_by_filter_name|item_add_subtree|item_set_text)",
    "proto_register_(field_array|plugin|protocol|subtree_array)",
    "proto_tree_add_(double|int|item|string|time|uint)",
    "register_(cleanup_routine|dissector|init_routine|postdissector|postseq_cleanup_routine)",
    "register_(srt_table|tap|tap_listener)",
    "remove_tap_listener",
    "report_failure",
    "set_postdissector_wanted_hfids",
    "stats_tree_(manip_node_int|register_plugin)",
    "tap_queue_packet",
    "tvb_(captured_length|get_ptr|new_child_real_data|reported_length)",
    "wmem_(epan_scope|list_frame_data|list_frame_next|list_head|memdup)",
    "wtap_pcap_encap_to_wtap_encap",
];
const TYPES: &str = "field_display_e|ft_framenum_type|srt_data_t|unit_name_string|value_string";
const CONSTANTS: &str = "BASE_UNIT_STRING|COL_(INFO|PROTOCOL)|EI_INIT_(EI|HF)|ENC_NA|P2P_DIR_[UD]L|PI_[A-Z_]+|\
    PINFO_HAS_TS|REC_TYPE_PACKET|ST_(FLG_SORT_TOP|FLG_SRTCOL_SHIFT|SORT_COL_NAME)|WIRESHARK_VERSION_(MAJOR|MINOR)";

fn main() {
    if let Err(error) = build() {
        eprintln!("{error}\n\n{PACKAGES}");
        process::exit(1);
    }
}

fn build() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/epan/shim.c");
    let wireshark = pkg_config::Config::new().atleast_version("4.0").probe("wireshark")?;
    println!("cargo::rustc-link-lib=wiretap");
    // Rust never drops a static, so the library stays mapped when Wireshark closes it.
    if env::var("CARGO_CFG_TARGET_OS")? == "linux" {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }

    let builder = bindgen::builder()
        .header("src/epan/shim.h")
        .clang_args(wireshark.include_paths.iter().map(|path| format!("-I{}", path.display())))
        .allowlist_function(FUNCTIONS.join("|"))
        .allowlist_type(TYPES)
        .allowlist_var(CONSTANTS)
        .prepend_enum_name(false)
        .derive_default(true)
        .generate_comments(false)
        .parse_callbacks(Box::new(bindgen::CargoCallbacks::new()));
    // bindgen panics where libclang is missing.
    let bindings = panic::catch_unwind(panic::AssertUnwindSafe(|| builder.generate()));
    let bindings = bindings.map_err(|_| "bindgen could not run")??;
    bindings.write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("epan.rs"))?;

    Ok(cc::Build::new().file("src/epan/shim.c").includes(&wireshark.include_paths).try_compile("shim")?)
}
