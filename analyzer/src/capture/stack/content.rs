//! Picks NAS out of a message's ASN.1 text (Amarisoft) or JSON (srsRAN).
//!
//! srsRAN's JSON repeats its keys and leaves some out, so both are read by the line. Nothing else is kept of them:
//! S1AP and NGAP carry keys.

/// The most NAS PDUs in one message: one for each bearer or session, and one more.
const MAX_NAS: usize = 257;
/// The identifiers of the NAS-PDU element and of the RAN's UE identifier, in S1AP and in NGAP.
const S1AP_IDS: [&str; 2] = ["26", "8"];
const NGAP_IDS: [&str; 2] = ["38", "85"];

/// The element of S1AP or NGAP whose value comes next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Element {
    #[default]
    Other,
    Nas,
    RanId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Content {
    /// Each NAS PDU, and its line.
    pub nas: Vec<(u64, Vec<u8>)>,
    /// Whether a release suspends the connection.
    pub suspends: bool,
    /// The C-RNTI in a re-establishment request.
    pub old_rnti: Option<u16>,
    /// The base station's identifier for the UE, in S1AP or NGAP.
    pub ran_id: Option<u32>,
    /// The M-TMSI of the S-TMSI that a UE names itself by. An EPS SERVICE REQUEST has no identity of its own.
    pub tmsi: Option<u32>,
    is_ngap: bool,
    element: Element,
    in_nas_list: bool,
    /// Whether the one place for NAS in an RRC message lies behind.
    is_past_nas: bool,
    /// The brackets that are open, once there has been one.
    depth: Option<usize>,
    /// Whether a NAS PDU could not be read.
    is_spoilt: bool,
}

impl Content {
    pub(crate) fn new(is_ngap: bool) -> Self {
        Self { is_ngap, ..Self::default() }
    }

    /// Whether its last bracket has closed.
    pub(crate) fn is_closed(&self) -> bool {
        self.depth == Some(0)
    }

    /// Itself, where it holds all the message's NAS. Older srsRAN cuts long JSON, often after that.
    pub(crate) fn finished(self) -> Option<Self> {
        ((self.is_closed() || self.is_past_nas) && !self.is_spoilt).then_some(self)
    }

    pub(crate) fn line(&mut self, number: u64, text: &str) {
        for c in text.bytes() {
            match c {
                b'{' | b'[' => self.depth = Some(self.depth.unwrap_or(0) + 1),
                b'}' | b']' => self.depth = self.depth.map(|depth| depth.saturating_sub(1)),
                _ => {}
            }
        }
        let is_mark = |c: char| c.is_whitespace() || matches!(c, '"' | ':' | ',');
        let mut words = text.split(is_mark).filter(|word| !word.is_empty());
        let Some(first) = words.next() else { return };
        let (key, value) = match (words.next_back(), words.next_back()) {
            // `dedicatedInfoType dedicatedInfoNAS: '07'H`
            (Some(value), Some(choice)) => (choice, value),
            (Some(value), None) => (first, value),
            (None, _) => ("", first),
        };
        let key = key.strip_suffix("-r13").or(key.strip_suffix("-r15")).unwrap_or(key);
        let [nas_id, ran_id] = if self.is_ngap { NGAP_IDS } else { S1AP_IDS };
        if self.in_nas_list && matches!(value, "}" | "]") {
            (self.in_nas_list, self.is_past_nas) = (false, true);
        }
        match (key, self.element) {
            ("id", _) if value == nas_id || value == "id-NAS-PDU" => self.element = Element::Nas,
            ("id", _) if value == ran_id || matches!(value, "id-eNB-UE-S1AP-ID" | "id-RAN-UE-NGAP-ID") => {
                self.element = Element::RanId;
            }
            ("id", _) => self.element = Element::Other,
            ("value" | "Value" | "ENB-UE-S1AP-ID" | "RAN-UE-NGAP-ID", Element::RanId) => {
                self.ran_id = value.parse().ok()
            }
            ("value" | "Value" | "NAS-PDU", Element::Nas)
            | ("dedicatedInfoNAS" | "dedicatedNAS-Message" | "nAS-PDU" | "pDUSessionNAS-PDU", _) => {
                self.add(number, value)
            }
            ("dedicatedInfoNASList" | "dedicatedNAS-MessageList", _) => self.in_nas_list = true,
            ("", _) if self.in_nas_list => self.add(number, value),
            // In an LTE reconfiguration it follows the list (TS 36.331 6.2.2).
            ("radioResourceConfigDedicated", _) => self.is_past_nas = true,
            ("m-TMSI", _) => {
                let digits = value.trim_start_matches('\'').split('\'').next().unwrap_or_default();
                self.tmsi = u32::from_str_radix(digits, if digits.len() == 32 { 2 } else { 16 }).ok();
            }
            ("c-RNTI", _) if value.len() == 16 => self.old_rnti = u16::from_str_radix(value, 2).ok(),
            ("c-RNTI", _) => self.old_rnti = value.parse().ok(),
            _ => {
                self.suspends |= [key, value].iter().any(|word| {
                    ["suspendConfig", "rrc-Suspend", "rrc-InactiveConfig"].iter().any(|mark| word.starts_with(mark))
                })
            }
        }
    }

    fn add(&mut self, number: u64, value: &str) {
        let digits = value.strip_prefix('\'').and_then(|digits| digits.strip_suffix("'H")).unwrap_or(value);
        match hex::decode(digits) {
            Ok(pdu) if self.nas.len() < MAX_NAS => self.nas.push((number, pdu)),
            _ => self.is_spoilt = true,
        }
    }
}
