//! Packet filters: a traffic flow template (TS 24.008 10.5.6.12) and QoS rules (TS 24.501 9.11.4.13).

use std::net::IpAddr;

use super::flow::{Flow, Transport};
use crate::Known;

#[derive(Clone, Debug, PartialEq, Eq)]
struct Filter {
    id: u8,
    /// 0 from before Release 7, 1 downlink, 2 uplink, 3 both.
    direction: u8,
    components: Box<[u8]>,
}

/// A QoS rule, or one filter of a TFT.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Rule {
    id: u8,
    pub precedence: u8,
    pub qfi: u8,
    is_default: bool,
    filters: Vec<Filter>,
}

impl Rule {
    pub(super) fn has_uplink_filter(&self) -> bool {
        self.filters.iter().any(|filter| filter.direction >= 2)
    }

    /// Whether it takes an uplink packet.
    pub(super) fn matches(&self, flow: &Flow) -> Known {
        let mut result = if self.is_default && self.filters.is_empty() { Known::Yes } else { Known::No };
        for filter in self.filters.iter().filter(|filter| filter.direction != 1) {
            match components_match(&filter.components, flow) {
                Some(false) => {}
                Some(true) if filter.direction != 0 => return Known::Yes,
                _ => result = Known::Unknown,
            }
        }
        result
    }
}

/// `None` where the packet or the filter does not tell. In the uplink, the remote side is the destination.
fn components_match(mut components: &[u8], flow: &Flow) -> Option<bool> {
    let mut result = Some(true);
    while let Some((&kind, rest)) = components.split_first() {
        let len = match kind {
            0x01 => 0,
            0x30 => 1,
            0x40 | 0x50 | 0x70 => 2,
            0x80 => 3,
            0x41 | 0x51 | 0x60 => 4,
            0x10 | 0x11 => 8,
            0x21 | 0x23 => 17,
            0x20 => 32,
            _ => return None,
        };
        let value;
        (value, components) = rest.split_at_checked(len)?;
        match component_matches(kind, value, flow) {
            Some(false) => return Some(false),
            Some(true) => {}
            None => result = None,
        }
    }
    result
}

fn component_matches(kind: u8, value: &[u8], flow: &Flow) -> Option<bool> {
    let number = |octets: &[u8]| octets.iter().fold(0u128, |number, &octet| number << 8 | u128::from(octet));
    let (first, second) = value.split_at(value.len() / 2);
    let masked = |field: u128| (field ^ number(first)) & number(second) == 0;
    let address = if matches!(kind, 0x11 | 0x23) { flow.source } else { flow.destination };
    Some(match (kind, address, flow.transport) {
        (0x01, ..) => true,
        (0x10 | 0x11, IpAddr::V4(address), _) => masked(address.to_bits().into()),
        (0x20, IpAddr::V6(address), _) => masked(address.to_bits()),
        (0x21 | 0x23, IpAddr::V6(address), _) => {
            (address.to_bits() ^ number(&value[..16])).leading_zeros() >= value[16].into()
        }
        (0x30, ..) => flow.protocol == value[0],
        (0x40..=0x60, _, Transport::Unknown) => return None,
        (0x40, _, Transport::Ports(port, _)) | (0x50, _, Transport::Ports(_, port)) => {
            u128::from(port) == number(value)
        }
        (0x41, _, Transport::Ports(port, _)) | (0x51, _, Transport::Ports(_, port)) => {
            (number(first)..=number(second)).contains(&port.into())
        }
        (0x60, _, Transport::Spi(spi)) => u128::from(spi) == number(value),
        (0x70, ..) => masked(flow.class.into()),
        (0x80, ..) => flow.label == Some(number(value) as u32 & 0xf_ffff),
        _ => false,
    })
}

fn take<'a>(input: &mut &'a [u8], len: usize) -> Option<&'a [u8]> {
    input.split_off(..len)
}

fn octet(input: &mut &[u8]) -> Option<u8> {
    input.split_off_first().copied()
}

fn filter(head: u8, input: &mut &[u8]) -> Option<Filter> {
    let len = octet(input)?;
    Some(Filter { id: head & 0xf, direction: head >> 4 & 3, components: take(input, len.into())?.into() })
}

/// Carries a TFT's operation out on a bearer's filters. `None` where it is malformed.
pub(super) fn apply_tft(rules: &mut Vec<Rule>, mut tft: &[u8]) -> Option<()> {
    let head = octet(&mut tft)?;
    let operation = Some(head >> 5).filter(|&operation| operation < 7)?;
    if matches!(operation, 1 | 2) {
        rules.clear();
    }
    for _ in (0..head & 0xf).filter(|_| matches!(operation, 1 | 3..=5)) {
        let head = octet(&mut tft)?;
        rules.retain(|rule| rule.id != head & 0xf);
        if operation != 5 {
            let precedence = octet(&mut tft)?;
            rules.push(Rule { id: head & 0xf, precedence, filters: vec![filter(head, &mut tft)?], ..Rule::default() });
        }
    }
    Some(())
}

/// Carries each QoS rule's operation out on a session's rules. `None` where one is malformed.
pub(super) fn apply_qos_rules(rules: &mut Vec<Rule>, mut element: &[u8]) -> Option<()> {
    while let Some(id) = octet(&mut element) {
        let len = u16::from_be_bytes([octet(&mut element)?, octet(&mut element)?]);
        let mut content = take(&mut element, len.into())?;
        let head = octet(&mut content)?;
        let old = rules.iter().position(|rule| rule.id == id).map(|place| rules.remove(place));
        let mut rule = match head >> 5 {
            1 => Rule { id, is_default: head & 0x10 != 0, ..Rule::default() },
            2 => continue,
            3 | 5 | 6 => old?,
            4 => Rule { filters: Vec::new(), ..old? },
            _ => return None,
        };
        for _ in 0..head & 0xf {
            let filter_head = octet(&mut content)?;
            rule.filters.retain(|filter| filter.id != filter_head & 0xf);
            if head >> 5 != 5 {
                rule.filters.push(filter(filter_head, &mut content)?);
            }
        }
        rule.precedence = octet(&mut content).unwrap_or(rule.precedence);
        rule.qfi = octet(&mut content).map_or(rule.qfi, |octet| octet & 0x3f);
        rules.push(rule);
    }
    Some(())
}
