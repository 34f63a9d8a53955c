#include "shim.h"

#include <epan/exceptions.h>
#include <epan/prefs-int.h>
#include <epan/show_exception.h>

void tmc_catch(void (*body)(void *), void *argument, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree)
{
    TRY {
        body(argument);
    }
    CATCH_ALL {
        show_exception(tvb, pinfo, tree, EXCEPT_CODE, GET_MESSAGE);
    }
    ENDTRY;
}

void tmc_set_generated(proto_item *item)
{
    proto_item_set_generated(item);
}

tvbuff_t *tmc_protocol_tvb(field_info *protocol)
{
#if WIRESHARK_VERSION_MAJOR == 4 && WIRESHARK_VERSION_MINOR == 0
    return fvalue_get_protocol(&protocol->value);
#else
    return fvalue_get_protocol(protocol->value);
#endif
}

int tmc_reads_null_ciphered_eps(void)
{
    module_t *module = prefs_find_module("nas-eps");
    pref_t *preference = module ? prefs_find_preference(module, "null_decipher") : NULL;
    return !preference || prefs_get_bool_value(preference, pref_current);
}

int tmc_mac_nr_framed(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    static const char signature[] = "mac-nr";
    const unsigned added = sizeof signature - 1, len = tvb_captured_length(tvb);

    dissector_handle_t own = find_dissector("mac-nr-framed");
    if (own) {
        return call_dissector(own, tvb, pinfo, tree);
    }
    heur_dtbl_entry_t *heuristic = find_heur_dissector_by_unique_short_name("mac_nr_udp");
    if (!heuristic) {
        return 0;
    }
    unsigned char *octets = wmem_alloc(pinfo->pool, added + len);
    memcpy(octets, signature, added);
    tvb_memcpy(tvb, octets + added, 0, len);
    tvbuff_t *record = tvb_new_child_real_data(tvb, octets, added + len, added + tvb_reported_length(tvb));
    add_new_data_source(pinfo, record, "MAC-NR record");
    call_heur_dissector_direct(heuristic, record, pinfo, tree, data);
    return len;
}
