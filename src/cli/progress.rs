//! Watches a run from the terminal: shows its progress and passes on signals.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::output::tell;
use super::signals;
use crate::error::Result;
use crate::experiment::{Pace, Progress, Watcher};

const BAR_INTERVAL: Duration = Duration::from_millis(100);
const BAR_STEPS: u64 = 1000;
const FIRST_LINE_AFTER: Duration = Duration::from_secs(5);
const LONGEST_LINE_INTERVAL: Duration = Duration::from_secs(300);

/// Runs `work` under a progress display, with signals turned into a request to stop.
pub(super) fn watched<T>(work: impl FnOnce(Watcher) -> Result<T>) -> Result<T> {
    watched_for(&[], work)
}

/// As `watched`, with further signals that ask for a stop.
pub(super) fn watched_for<T>(more: &[i32], work: impl FnOnce(Watcher) -> Result<T>) -> Result<T> {
    let signal = signals::listen(more)?;
    let display = Mutex::new(Display::default());
    let on_progress = |progress: &Progress| {
        if let Ok(mut display) = display.try_lock() {
            display.show(progress);
        }
    };
    work(Watcher { on_progress: &on_progress, signal: &signal })
}

#[derive(Default)]
struct Display {
    pace: Option<Pace>,
    next_due: Duration,
    bar: Option<ProgressBar>,
}

impl Display {
    fn show(&mut self, progress: &Progress) {
        let on_terminal = || std::io::stderr().is_terminal();
        if self.pace.as_ref().is_none_or(|pace| !pace.holds_for(progress)) {
            self.pace = Some(Pace::starting_at(progress));
            self.next_due = if on_terminal() { BAR_INTERVAL } else { FIRST_LINE_AFTER };
        }
        let Some(pace) = &self.pace else { return };
        let elapsed = pace.since.elapsed();
        if elapsed < self.next_due {
            return;
        }
        let line = describe(pace, progress, elapsed);
        if on_terminal() {
            let bar = self.bar.get_or_insert_with(new_bar);
            bar.set_position((progress.share() * BAR_STEPS as f64) as u64);
            bar.set_message(line);
            self.next_due = elapsed + BAR_INTERVAL;
        } else {
            tell(line);
            // Ever rarer, so that a log of days stays short.
            self.next_due = elapsed + (elapsed / 2).clamp(FIRST_LINE_AFTER, LONGEST_LINE_INTERVAL);
        }
    }
}

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:16} {wide_msg}").expect("the template is valid");
    ProgressBar::new(BAR_STEPS).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

fn describe(pace: &Pace, now: &Progress, elapsed: Duration) -> String {
    let mut parts = vec![now.in_words()];
    if let Some((from, to)) = pace.first.simulated_s.zip(now.simulated_s) {
        let speed = (to - from) / elapsed.as_secs_f64();
        parts.push(format!("{speed:.*}x real time", if speed < 1.0 { 2 } else { 1 }));
    }
    if let Some(left) = pace.time_left(now, elapsed) {
        parts.push(format!("{:#} left", HumanDuration(left)));
    }
    parts.join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_has_the_cycle_the_gain_the_speed_and_the_time_left() {
        let at = |done: u64| Progress {
            done,
            total: 300,
            unit: "cycle",
            note: "gain 1.20".into(),
            simulated_s: Some(2.0 * done as f64),
            planned_s: Some(640.0),
        };
        let line = describe(&Pace::starting_at(&at(80)), &at(200), Duration::from_secs(10));
        assert_eq!(line, "cycle 200/300, gain 1.20, 24.0x real time, 10s left");
    }
}
