//! The result in a sentence.

use super::numbers::mean;
use super::{Run, View};
use crate::circuit::Population;
use crate::text::readable_number;

pub(super) fn of(run: Run) -> String {
    let main = run.last();
    if main.stage.input.is_rest {
        return rates(main);
    }
    let others = run.ends().filter(|view| view.index != main.index);
    let others: Vec<String> = others.filter_map(in_brief).take(5).collect();
    let sentence = blink(main).or_else(|| code(main)).unwrap_or_else(|| gain(main));
    let paper = run.paper_gain().map(|gain| format!(" The paper has {gain} after 300 cycles."));
    let sentence = sentence + &paper.unwrap_or_default();
    match others.is_empty() {
        true => sentence,
        false => format!("{sentence} Other phases: {}.", others.join("; ")),
    }
}

fn in_brief(view: View) -> Option<String> {
    let finding = if view.is_untrained_blink() {
        return None;
    } else if view.has_no_response() {
        "no response".into()
    } else if let Some((time, rate)) = view.pause() {
        format!("down to {rate:.0} Hz at {time:.0} ms")
    } else if let Some((_, curve)) = view.reproducibility_across() {
        Some(mean(&curve)).filter(|r| r.is_finite()).map(|r| format!("{r:.2} alike"))?
    } else if view.is_own_baseline() {
        return None;
    } else {
        format!("gain {:.2}", view.gain(0).ok()?)
    };
    Some(format!("{}, {finding}", view.label()))
}

fn rates(view: View) -> String {
    format!(
        "In {}, granule cells fire at {:.1} Hz, Purkinje cells at {:.1} Hz and the nucleus at \
         {:.1} Hz.",
        view.cycles_in_words(),
        view.mean_hz(Population::Granule),
        view.mean_hz(Population::Purkinje),
        view.mean_hz(Population::Nucleus),
    )
}

fn blink(view: View) -> Option<String> {
    let (time, rate) = view.pause()?;
    let finding = match view.against_untrained() {
        Ok(found) => found.in_words(),
        Err(_) => {
            format!("the Purkinje rate is lowest {time:.0} ms from the CS's onset, at {rate:.0} Hz")
        }
    };
    let isis: Vec<_> =
        view.stage.input.eyeblink.as_ref()?.isis().iter().map(isize::to_string).collect();
    let us = match isis.is_empty() {
        true => "there is no US".into(),
        false => format!("the US comes at {} ms", isis.join(" or ")),
    };
    Some(format!("In {} {finding}; {us}.", view.cycles_in_words()))
}

fn code(view: View) -> Option<String> {
    let code = view.record.code.as_ref().filter(|_| !view.stage.is_taught())?;
    let (within, between) = (code.similarity()[code.slots() / 2], mean(&code.reproducibility()));
    (within + between).is_finite().then(|| {
        format!(
            "The granule clusters' activity has a similarity of {within:.2} half a cycle apart, \
             and of {between:.2} from one cycle to the next."
        )
    })
}

fn gain(last: View) -> String {
    let (gain, untrained) = match (last.gain(0), last.untrained(0)) {
        (Ok(gain), Ok(untrained)) => (gain, untrained.amplitude()),
        (Err(reason), _) | (_, Err(reason)) => {
            return format!("{} There is no gain, since {reason}.", rates(last));
        }
    };
    let modulation = format!(
        "in {} the nucleus is modulated by {:.1} Hz at {} Hz",
        last.cycles_in_words(),
        gain * untrained,
        readable_number(last.stage.bins.fits[0].frequency_hz),
    );
    if last.is_own_baseline() {
        return format!("The gain is 1 by definition: {modulation}, and that is the baseline.");
    }
    let closed_loop = last.stage.phase.closed_loop.as_ref();
    let target = closed_loop.map(|settings| format!(" for a target of {}", settings.target_gain));
    format!(
        "The gain is {gain:.2}{}: {modulation}, against {untrained:.1} Hz untrained.",
        target.unwrap_or_default()
    )
}
