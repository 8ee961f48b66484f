//! Runs the binary in a scratch folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub struct Scratch(TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    /// `arguments` are split as a shell would split them.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_flocculus"));
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Outcome {
        let outcome = self.run(arguments);
        assert_eq!(outcome.status, 0, "{arguments}: {}", outcome.stderr);
        outcome
    }

    /// Runs a scenario into the folder `out` and returns what it measured.
    #[track_caller]
    pub fn measures(&self, arguments: &str) -> BTreeMap<String, f64> {
        self.succeed(&format!("run {arguments} --out out --force"));
        flocculus::Summary::read(&self.path("out")).unwrap().measures
    }

    /// Asserts exit status 2, a message with all these phrases, and nothing new in the folder.
    #[track_caller]
    pub fn refuse(&self, arguments: &str, phrases: &[&str]) {
        let entries = || fs::read_dir(self.0.path()).unwrap().count();
        let before = entries();
        let outcome = self.run(arguments);
        assert_eq!(outcome.status, 2, "{arguments}: {}", outcome.stderr);
        for phrase in phrases {
            assert!(outcome.stderr.contains(phrase), "no `{phrase}` in: {}", outcome.stderr);
        }
        assert_eq!(entries(), before, "{arguments} wrote something");
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code().expect("killed by a signal"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Sends a signal, named as for `kill`.
#[cfg(unix)]
pub fn send(signal: &str, child: &std::process::Child) {
    let script = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}
