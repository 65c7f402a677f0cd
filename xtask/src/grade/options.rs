//! How a tree is to be graded, and where its transcripts go.

use super::rubric;
use anyhow::{Context, Result};
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

/// The name of the first build's transcript.
pub(super) const BUILD: &str = "build";

#[derive(Clone, Debug)]
pub struct Options {
    pub tests: Vec<&'static str>,
    /// For one test's build, boot and run. The first build gets three times as long.
    pub time_limit: Duration,
    /// The folder for transcripts. `None` keeps none.
    pub transcripts: Option<PathBuf>,
    /// Whether a remark fails its test.
    pub strict: bool,
    /// Whether to mend a build that would have worked on the course's machines. Without this, the
    /// course's steps are followed to the letter.
    pub mend: bool,
    /// How many tests may run at once, each in a copy of the built tree.
    pub at_once: usize,
}

/// All 22 tests, one at a time, with the course's time limits.
impl Default for Options {
    fn default() -> Self {
        Self {
            tests: rubric::TESTS.to_vec(),
            time_limit: Duration::from_secs(20),
            transcripts: None,
            strict: false,
            mend: false,
            at_once: 1,
        }
    }
}

impl Options {
    pub fn build_limit(&self) -> Duration {
        3 * self.time_limit
    }

    pub(super) fn transcript(&self, name: &str) -> Option<PathBuf> {
        Some(self.transcripts.as_ref()?.join(format!("{name}.txt")))
    }

    pub(super) fn keep(&self, name: &str, text: &str) -> Result<Option<PathBuf>> {
        let path = self.transcript(name);
        if let Some(path) = &path {
            fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(path)
    }

    /// An earlier run's transcripts must not pass for this one's.
    pub(super) fn clear_transcripts(&self) -> Result<()> {
        if let Some(folder) = &self.transcripts {
            fs::create_dir_all(folder)
                .with_context(|| format!("cannot make {}", folder.display()))?;
        }
        for path in self.tests.iter().chain(&[BUILD]).filter_map(|name| self.transcript(name)) {
            let _ = fs::remove_file(path);
        }
        Ok(())
    }
}
