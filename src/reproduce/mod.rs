//! Runs the models' published results and compares them with the reference and the papers.

mod checks;
mod jobs;
mod page;
mod paper;
mod plan;
mod verdict;

use std::fs;
use std::path::Path;

use crate::catalogue::{MODELS, Model};
use crate::engine::Backend;
use crate::error::{Error, FileContext, Result};
use crate::experiment::{RunOptions, Watcher};
use crate::storage::folder;
pub(crate) use paper::METHOD;
use plan::Plan;
pub(crate) use verdict::{COLUMNS, Tally, Verdicts};

pub(crate) struct Request {
    /// Every model, if none.
    pub model: Option<&'static Model>,
    pub quick: bool,
    /// Whether the spiking network runs in floats.
    pub floats: bool,
    pub options: RunOptions,
}

impl Request {
    fn subject(&self) -> String {
        let models = self.model.map_or("every model", |model| model.form.name);
        format!("{models}{}", if self.quick { " (quick checks)" } else { "" })
    }

    fn command(&self) -> String {
        let backend = match self.options.backend {
            Backend::Auto => None,
            Backend::Gpu => Some("--backend gpu"),
            Backend::Cpu => Some("--backend cpu"),
        };
        let model = self.model.map(|model| model.form.name);
        let words = [
            Some("flocculus reproduce"),
            model,
            self.quick.then_some("--quick"),
            self.floats.then_some("--floats"),
            backend,
        ];
        Vec::from_iter(words.into_iter().flatten()).join(" ")
    }
}

/// Makes each run in a folder under `out`, and writes `report.html` there.
pub(crate) fn reproduce(request: &Request, out: &Path, watcher: Watcher) -> Result<Vec<Verdicts>> {
    let mut plan = Plan::default();
    for model in request.model.map_or(MODELS, std::slice::from_ref) {
        let name = model.form.name;
        let set = (request.floats && name == "network").then_some("network.arithmetic=float");
        plan.add(name, model.checks, request.quick, set)?;
    }
    if plan.jobs.is_empty() {
        return Err(Error::Failed(format!("there is nothing to check for {}", request.subject())));
    }
    folder::refuse_if_used(out, request.options.force)?;
    for job in &plan.jobs {
        job.scenario.experiment.check_machine(&request.options)?;
    }
    fs::create_dir_all(out).writing(out)?;

    let ended = jobs::run_all(&plan.jobs, out, &request.options, watcher)?;
    let verdicts = verdict::judge(&plan, &ended);
    let runs = Vec::from_iter(plan.jobs.iter().zip(&ended));
    page::write(&out.join(folder::REPORT), request, &verdicts, &runs)?;
    Ok(verdicts)
}
