/* The headers that bindgen reads, and what epan offers only as macros. */

#include <ws_version.h>

#include <epan/packet.h>

#include <epan/expert.h>
#include <epan/prefs.h>
#include <epan/srt_table.h>
#include <epan/stats_tree.h>
#include <epan/tap.h>
#include <epan/unit_strings.h>
#include <epan/wmem_scopes.h>
#include <wiretap/pcap-encap.h>
#include <wsutil/report_message.h>

/* Runs `body`. An exception ends it and is shown in the tree, so no longjmp passes this call. */
void tmc_catch(void (*body)(void *), void *argument, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree);

void tmc_set_generated(proto_item *item);

/* The octets that a protocol's dissector was given. */
tvbuff_t *tmc_protocol_tvb(field_info *protocol);

/* Whether nas-eps tries to read a ciphered message as a plain one. */
int tmc_reads_null_ciphered_eps(void);

/* The dissector of srsRAN's link type 157. Wireshark 4.0 reads that record only behind a signature. It is in C
 * because what it calls can throw. */
int tmc_mac_nr_framed(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data);
