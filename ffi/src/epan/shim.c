#include "shim.h"

#include <epan/exceptions.h>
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
