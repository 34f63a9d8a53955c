//! Takes each of the model's facts to the family that judges it.

use super::{answers, fr2, loop_data, nssai, test_mode};
use crate::context::Context;
use crate::model::Fact;
use crate::{LoopReport, Observation, Outcome};

pub(crate) fn judge(fact: Fact, context: &mut Context<'_>) {
    let finding = match fact {
        Fact::Looped(sent) => return context.show(Observation::Looped { sent }),
        Fact::Packet(at, outcome) => return context.show_at(at, Observation::Packet(outcome)),
        Fact::LoopEnded(report) => {
            let report = LoopReport { ue: context.ue, run: context.run().number, ..*report };
            if context.is_chosen() {
                context.show(Observation::LoopEnded(&report));
                context.results.add_loop(report);
            }
            return;
        }
        Fact::Unanswered(request, frame, how) => return answers::unanswered(request, frame, how, context),
        Fact::Unasked(answer, frame) => Some(answers::unasked(answer, frame)),
        Fact::NoDownlink(frame) => Some(answers::no_downlink(frame)),
        Fact::Repeated { request, first, frame } => test_mode::repeated(request, first, frame),
        Fact::CounterFell { value, last, last_frame } => Some(test_mode::counter_decreased(value, last, last_frame)),
        Fact::BearerRejected { id, cause, activated } => test_mode::bearer_rejected(id, cause, activated),
        Fact::ReleasedInModeB { frame, closed, relies } => Some(test_mode::release_in_mode_b(frame, closed, relies)),
        Fact::Reports { request, fault } => Some(fr2::reports(request, fault)),
        Fact::NssaiRevived(revived) => Some(nssai::revived(revived)),
        Fact::CounterExceeds { value, sent, lcid, closed } => {
            Some(loop_data::counter_too_high(value, sent, lcid, closed))
        }
        Fact::LoopFault(fault) => {
            let outcome = Outcome::Faulty(loop_data::rule(fault.kind));
            context.show_at(fault.sent.unwrap_or(fault.at), Observation::Packet(outcome));
            loop_data::finding(&fault)
        }
        Fact::DelayedAgain { sent, waited, delay } => Some(loop_data::delayed_again(sent, waited, delay)),
        Fact::NonIpSdu { version } => Some(loop_data::non_ip(version)),
        Fact::Unjudged { doubt, packets, frame, closed } => Some(loop_data::unjudged(doubt, packets, frame, closed)),
    };
    finding.into_iter().for_each(|finding| context.raise(finding));
}
