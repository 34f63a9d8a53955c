//! `-z tmc,tree` and `-z tmc,srt`, and their windows under Statistics.

use std::ffi::{CStr, CString, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tmc_analyzer::dissector::tmc::MessageType;

use super::state::{contained, is_batch, state};
use super::sys;
use crate::results::Totals;
use crate::statistics::{self, Node};

const TAP: &CStr = c"tmc";
const TITLE: &CStr = c"Test Mode Control";
const ROOT: c_int = 0;

/// Gives the tap's number.
///
/// # Safety
/// epan is registering protocols, and `protocol` is ours.
pub unsafe fn register(protocol: c_int) -> c_int {
    let by_name = sys::ST_SORT_COL_NAME << sys::ST_FLG_SRTCOL_SHIFT;
    let (tap, title) = (TAP.as_ptr(), TITLE.as_ptr());
    // SAFETY: the strings are static, and the callbacks have the types that epan declares.
    unsafe {
        let number = sys::register_tap(tap);
        sys::register_srt_table(protocol, tap, 1, Some(count_answer), Some(begin_table), None);
        sys::stats_tree_register_plugin(tap, tap, title, by_name, Some(pass_over), Some(begin_tree), Some(end_tree));
        number
    }
}

/// What the tap carries.
#[derive(Clone, Copy)]
struct Answer {
    request: MessageType,
    elapsed: Duration,
}

/// # Safety
/// `pinfo` is that of the frame being dissected.
pub unsafe fn queue(tap: c_int, pinfo: *mut sys::packet_info, request: MessageType, elapsed: Duration) {
    let answer = Answer { request, elapsed };
    // SAFETY: the frame's pool outlives the tap's listeners, and aligns its blocks for any C type.
    unsafe {
        let copy = sys::wmem_memdup((*pinfo).pool, (&raw const answer).cast(), size_of::<Answer>());
        sys::tap_queue_packet(tap, pinfo, copy);
    }
}

/// A row's index is its request's message type, so that Wireshark can make a filter of it.
unsafe extern "C" fn begin_table(_: *mut sys::register_srt, tables: *mut sys::GArray) {
    // SAFETY: epan gives the array, keeps the static strings, and copies the name of each row.
    contained(|| unsafe {
        let (column, filter) = (c"Request".as_ptr(), c"tmc.type".as_ptr());
        let table = sys::init_srt_table(TITLE.as_ptr(), null(), tables, 256, column, filter, null_mut());
        for request in (0..=u8::MAX).map(MessageType) {
            let name = CString::new(request.name().unwrap_or_default()).unwrap_or_default();
            sys::init_srt_table_row(table, request.0.into(), name.as_ptr());
        }
    });
}

unsafe extern "C" fn count_answer(
    listener: *mut c_void,
    pinfo: *mut sys::packet_info,
    _: *mut sys::epan_dissect_t,
    answer: *const c_void,
    _: sys::tap_flags_t,
) -> sys::tap_packet_status {
    // SAFETY: the listener of such a table is an srt_data_t, whose array holds the one table of `begin_table`.
    // Only `queue` feeds the tap.
    contained(|| unsafe {
        let table = *(*(*listener.cast::<sys::srt_data_t>()).srt_array).data.cast::<*mut sys::srt_stat_table>();
        let Answer { request, elapsed } = *answer.cast();
        let (now, second) = ((*pinfo).abs_ts, 1_000_000_000);
        let asked = i128::from(now.secs) * second + i128::from(now.nsecs) - elapsed.as_nanos() as i128;
        let asked = sys::nstime_t { secs: asked.div_euclid(second) as _, nsecs: asked.rem_euclid(second) as _ };
        sys::add_srt_table_data(table, request.0.into(), &asked, pinfo);
    });
    sys::TAP_PACKET_REDRAW
}

/// The tree is filled from the audit as a whole, and not frame by frame.
extern "C" fn pass_over(
    _: *mut sys::stats_tree,
    _: *mut sys::packet_info,
    _: *mut sys::epan_dissect_t,
    _: *const c_void,
    _: sys::tap_flags_t,
) -> sys::tap_packet_status {
    sys::TAP_PACKET_DONT_REDRAW
}

/// The addresses of the listeners that `begin_tree` has registered.
fn listeners() -> MutexGuard<'static, Vec<usize>> {
    static LISTENERS: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    LISTENERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// epan tells listeners apart by this pointer, and the tree's own address is taken by the listener that prints it.
fn listener_of(tree: *mut sys::stats_tree) -> *mut c_void {
    tree.wrapping_byte_add(1).cast()
}

/// The window opens on a capture that has been read. tshark makes the tree before the first frame, and in a single
/// pass never tells that the last one has come. So a listener of our own waits to be drawn, which happens in the
/// reverse order of registration: just before the tree is printed.
unsafe extern "C" fn begin_tree(tree: *mut sys::stats_tree) {
    // SAFETY: the tree is epan's, and `end_tree` removes the listener before it is freed.
    contained(|| unsafe {
        let listener = listener_of(tree);
        if !is_batch() {
            fill(tree);
        } else if !listeners().contains(&listener.addr()) {
            let error =
                sys::register_tap_listener(TAP.as_ptr(), listener, null(), 0, None, None, Some(draw), Some(forget));
            if error.is_null() {
                listeners().push(listener.addr());
            } else {
                sys::g_string_free(error, 1);
            }
        }
    });
}

unsafe extern "C" fn draw(listener: *mut c_void) {
    contained(|| {
        state().iter_mut().for_each(|state| state.session.finish());
        // SAFETY: this undoes `listener_of`, and the tree lives as long as its listener.
        unsafe { fill(listener.wrapping_byte_sub(1).cast()) }
    });
}

/// epan has dropped the listener.
extern "C" fn forget(listener: *mut c_void) {
    contained(|| listeners().retain(|&own| own != listener.addr()));
}

unsafe extern "C" fn end_tree(tree: *mut sys::stats_tree) {
    contained(|| {
        let is_listening = listeners().contains(&listener_of(tree).addr());
        if is_listening {
            // SAFETY: the listener is registered.
            unsafe { sys::remove_tap_listener(listener_of(tree)) }
        }
    });
}

/// # Safety
/// `tree` is a live tree of epan's.
unsafe fn fill(tree: *mut sys::stats_tree) {
    let nodes = match state().as_ref() {
        Some(state) => statistics::tree(&state.session.results().totals, &state.ignored),
        None => statistics::tree(&Totals::default(), &[]),
    };
    // The window sorts the other way round, which would put the findings last.
    let on_top = if is_batch() { 1 } else { 2 };
    for (place, node) in nodes.iter().enumerate() {
        // SAFETY: as this function demands.
        unsafe { add(tree, ROOT, node, if place < on_top { sys::ST_FLG_SORT_TOP } else { 0 }) }
    }
}

/// # Safety
/// `tree` is a live tree of epan's, and `parent` one of its nodes.
unsafe fn add(tree: *mut sys::stats_tree, parent: c_int, node: &Node, flags: u32) {
    let name = CString::new(&*node.name).unwrap_or_default();
    // epan finds a top node again only if it was made as a parent.
    let is_parent = parent == ROOT || !node.children.is_empty();
    // SAFETY: epan copies the name, and makes the node where it is new.
    unsafe {
        let set =
            |what, value| sys::stats_tree_manip_node_int(what, tree, name.as_ptr(), parent, is_parent.into(), value);
        let id = set(sys::MN_SET, node.count.try_into().unwrap_or(c_int::MAX));
        set(sys::MN_SET_FLAGS, flags as c_int);
        node.children.iter().for_each(|child| add(tree, id, child, 0));
    }
}
