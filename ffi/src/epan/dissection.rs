//! Reads what epan knows of the frame being dissected. Nothing called here throws.

use std::ffi::c_int;
use std::ops::Range;
use std::sync::LazyLock;
use std::{iter, slice};

use tmc_analyzer::dissector::{LinkType, Stamp, System, Time};

use super::handles::Handles;
use super::sys;
use crate::drawing::Wanted;
use crate::packet::Unwrapped;

/// Above every link type that the analyzer reads.
const LINK_TYPES: u16 = 512;

/// The pcap link type of each of Wireshark's encapsulations. Of the numbers for raw IP the last,
/// 101, is the portable one.
static LINK_TYPE_OF: LazyLock<Vec<Option<LinkType>>> = LazyLock::new(|| {
    let mut table = Vec::new();
    for number in 0..LINK_TYPES {
        // SAFETY: it looks a number up in a constant table, and gives 0 for an unknown one.
        if let Ok(encapsulation @ 1..) = usize::try_from(unsafe { sys::wtap_pcap_encap_to_wtap_encap(number.into()) }) {
            table.resize(table.len().max(encapsulation + 1), None);
            table[encapsulation] = Some(LinkType(number));
        }
    }
    table
});

/// `gboolean` in 4.0, and `bool` later.
fn is_true(flag: impl Into<c_int>) -> bool {
    flag.into() != 0
}

/// A copy of what a NAS dissector was given, and the addresses that it lay at.
pub struct Given {
    frame: u64,
    addresses: Range<usize>,
    nas: Unwrapped,
}

/// A dissector's arguments. They stay valid until it returns, and `tree` can be null.
pub struct Dissection {
    pub tvb: *mut sys::tvbuff_t,
    pub pinfo: *mut sys::packet_info,
    pub tree: *mut sys::proto_tree,
}

impl Dissection {
    /// # Safety
    /// The pointers are epan's for the frame being dissected, and the result does not outlive the dissector's call.
    pub unsafe fn new(tvb: *mut sys::tvbuff_t, pinfo: *mut sys::packet_info, tree: *mut sys::proto_tree) -> Self {
        Self { tvb, pinfo, tree }
    }

    fn info(&self) -> &sys::packet_info {
        // SAFETY: valid as `new` demands. No caller holds the reference while epan writes to it.
        unsafe { &*self.pinfo }
    }

    pub fn is_first_visit(&self) -> bool {
        // SAFETY: every frame has its frame_data.
        unsafe { (*self.info().fd).visited() == 0 }
    }

    pub fn stamp(&self) -> Stamp {
        let info = self.info();
        let nanoseconds = i128::from(info.abs_ts.secs) * 1_000_000_000 + i128::from(info.abs_ts.nsecs);
        let time = nanoseconds.try_into().ok().filter(|_| info.presence_flags & sys::PINFO_HAS_TS != 0);
        Stamp { frame: info.num.into(), time: time.map(Time) }
    }

    pub fn link_type(&self) -> Option<LinkType> {
        // SAFETY: the record's type says which member of its header is in use.
        let encapsulation = unsafe {
            let record = self.info().rec.as_ref().filter(|record| record.rec_type == sys::REC_TYPE_PACKET)?;
            record.rec_header.packet_header.pkt_encap
        };
        *LINK_TYPE_OF.get(usize::try_from(encapsulation).ok()?)?
    }

    pub fn data(&self) -> &[u8] {
        // SAFETY: the captured length is in bounds, so nothing is thrown, and the octets live as long as the frame.
        unsafe {
            match sys::tvb_captured_length(self.tvb) {
                0 => &[],
                len => slice::from_raw_parts(sys::tvb_get_ptr(self.tvb, 0, len as _), len as usize),
            }
        }
    }

    pub fn wire_len(&self) -> usize {
        // SAFETY: valid as `new` demands.
        unsafe { sys::tvb_reported_length(self.tvb) as usize }
    }

    pub fn clear_columns(&self) {
        for column in [sys::COL_PROTOCOL, sys::COL_INFO] {
            // SAFETY: the column functions accept a null `cinfo`.
            unsafe { sys::col_clear(self.info().cinfo, column as c_int) }
        }
    }

    pub fn wanted(&self, handles: &Handles) -> Wanted {
        // SAFETY: a tree has its tree_data, and proto_field_is_referenced accepts a null tree. The shim only looks a
        // preference up.
        unsafe {
            Wanted {
                columns: !self.info().cinfo.is_null(),
                tree: !self.tree.is_null(),
                fields: is_true(sys::proto_field_is_referenced(self.tree, handles.protocol)),
                labels: self.tree.as_ref().is_some_and(|tree| is_true((*tree.tree_data).visible)),
                null_ciphered: || sys::tmc_reads_null_ciphered_eps() == 0,
            }
        }
    }

    pub fn given(&self) -> Given {
        let data = self.data();
        let start = data.as_ptr().addr();
        let nas = Unwrapped { system: None, octets: data.into(), wire_len: self.wire_len(), offset: None };
        Given { frame: self.stamp().frame, addresses: start..start + data.len(), nas }
    }

    /// The NAS PDUs that Wireshark reached in this frame, and whether it reached any that it does not hand over.
    pub fn unwrapped(&self, mut given: Vec<Given>, handles: &Handles) -> (Vec<Unwrapped>, bool) {
        given.retain(|given| given.frame == self.stamp().frame);
        let (mut has_nas, mut is_quoted) = (false, false);
        for protocol in self.layers() {
            has_nas |= handles.nas().any(|(_, nas)| nas.protocol == protocol);
            is_quoted |= handles.icmp().contains(&protocol);
        }
        // An ICMP error quotes a datagram that the capture has already shown.
        if is_quoted {
            return (Vec::new(), false);
        }
        let other_carriers = has_nas && handles.options.other_carriers();
        if other_carriers {
            for (system, nas) in handles.nas() {
                self.collect(nas.protocol, system, &mut given);
            }
        }
        let frame = self.data().as_ptr_range();
        let is_within = |inner: &Range<usize>, start: usize, end: usize| start <= inner.start && inner.end <= end;
        let mut outermost: Vec<Unwrapped> = Vec::new();
        for (index, Given { addresses, nas, .. }) in given.iter().enumerate() {
            // A NAS container is part of the message around it.
            let encloses = |(place, other): (usize, &Given)| {
                is_within(addresses, other.addresses.start, other.addresses.end)
                    && (other.addresses != *addresses || place < index)
            };
            if !given.iter().enumerate().any(encloses) {
                let in_frame = is_within(addresses, frame.start.addr(), frame.end.addr());
                outermost
                    .push(Unwrapped { offset: in_frame.then(|| addresses.start - frame.start.addr()), ..nas.clone() });
            }
        }
        (outermost, has_nas && !other_carriers)
    }

    /// The protocols that have dissected this frame.
    fn layers(&self) -> impl Iterator<Item = c_int> {
        let present = |link: *mut sys::wmem_list_frame_t| (!link.is_null()).then_some(link);
        // SAFETY: `layers` is a list of protocol numbers, and does not change while it is walked.
        unsafe {
            let head = present(sys::wmem_list_head(self.info().layers));
            iter::successors(head, move |&link| present(sys::wmem_list_frame_next(link)))
                .map(|link| sys::wmem_list_frame_data(link).addr() as c_int)
        }
    }

    fn collect(&self, protocol: c_int, system: System, into: &mut Vec<Given>) {
        // SAFETY: the array is null or holds the field_info of each item of this protocol, with the frame's lifetime.
        unsafe {
            let Some(items) = sys::proto_get_finfo_ptr_array(self.tree, protocol).as_ref() else { return };
            for index in 0..items.len as usize {
                let tvb = sys::tmc_protocol_tvb((*items.pdata.add(index)).cast());
                if !tvb.is_null() {
                    let mut given = Self { tvb, ..*self }.given();
                    given.nas.system = Some(system);
                    into.push(given);
                }
            }
        }
    }
}
