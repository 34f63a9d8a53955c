//! Gives a NAS message again with the RRC message that carries it, where a capture shows the two apart.

use tmc_dissector::{Carrier, Stamp};

use super::context::Context;
use super::message::Message;
use crate::{Observation, TmcSeen};

/// Reads one UE's messages.
#[derive(Default)]
pub(crate) struct MessageReader {
    pub context: Context,
    /// The last NAS message that was seen ahead of its RRC message, as a modem or NGAP beside F1AP shows it.
    uncarried: Option<Box<Message<'static>>>,
    /// That message again, in the RRC message that has just come.
    copy: Option<Box<Message<'static>>>,
}

impl MessageReader {
    /// The readable message in an observation.
    #[inline]
    pub fn read<'a>(&mut self, at: Stamp, seen: Observation<'a>) -> Option<Message<'a>> {
        let mut message = self.context.read(at, seen);
        match seen {
            Observation::Rrc(rrc) if rrc.carries_nas() => {
                self.copy = self.uncarried.take_if(|first| first.direction == Some(rrc.direction));
                if let Some(copy) = &mut self.copy {
                    (copy.copy_of, copy.at, copy.carrier) = (Some(copy.at.frame), at, Some(rrc.name));
                }
            }
            Observation::Tmc(&TmcSeen { record, .. }) | Observation::Nas(record) => {
                if let Some(copy) = self.copy.take().filter(|copy| message.is_none() && copy.copy_of == record.copy_of)
                {
                    message = Some(*copy);
                }
                let may_be_carried = record.carrier == Carrier::Nas || self.context.shows_rrc();
                let is_first = |first: &&Message<'_>| first.carrier.is_none() && first.copy_of.is_none();
                if let Some(first) = message.as_ref().filter(|_| may_be_carried).filter(is_first) {
                    self.uncarried = Some(Box::new(first.clone().into_owned()));
                }
            }
            _ => {}
        }
        message
    }

    /// The copy that is still owed once its frame is over: no record follows an RRC message whose NAS has been seen
    /// in the very same octets. `now` is `None` at the end.
    #[inline]
    pub fn owed_copy(&mut self, now: Option<Stamp>) -> Option<Box<Message<'static>>> {
        self.copy.take_if(|copy| now.is_none_or(|now| now.frame != copy.at.frame))
    }
}
