//! For tests: makes the device of this thread fail as real ones do.

use std::cell::RefCell;
use std::collections::VecDeque;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fault {
    Lose,
    /// A submission is reported as done without having run.
    Drop,
    Hang,
}

#[derive(Default)]
struct Script {
    /// Each with the sound submissions that come before it.
    faults: VecDeque<(usize, Fault)>,
    is_hanging: bool,
}

thread_local! {
    static SCRIPT: RefCell<Script> = RefCell::default();
}

/// Each fault comes after so many more sound submissions.
pub(crate) fn inject(faults: &[(usize, Fault)]) {
    SCRIPT.set(Script { faults: faults.iter().copied().collect(), is_hanging: false });
}

pub(crate) fn faults_to_come() -> usize {
    SCRIPT.with_borrow(|script| script.faults.len())
}

/// Called for each submission.
pub(super) fn lets_through(device: &wgpu::Device) -> bool {
    SCRIPT.with_borrow_mut(|script| {
        let Some((before, fault)) = script.faults.pop_front() else { return true };
        match (before, fault) {
            (1.., _) => script.faults.push_front((before - 1, fault)),
            (0, Fault::Lose) => device.destroy(),
            (0, Fault::Hang) => script.is_hanging = true,
            (0, Fault::Drop) => return false,
        }
        true
    })
}

/// Whether the next wait never ends. If so, the patience is cut short.
pub(super) fn hangs(in_all: &mut u32, after_signal: &mut u32) -> bool {
    let is_hanging = SCRIPT.with_borrow_mut(|script| std::mem::take(&mut script.is_hanging));
    if is_hanging {
        (*in_all, *after_signal) = (5, 2);
    }
    is_hanging
}
