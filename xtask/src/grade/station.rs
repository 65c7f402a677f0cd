//! One thread's tree: builds it, mending as needed, and runs one test at a time in it.

use super::host;
use super::judge::{build_failure, did_not_build, judge, passes_when};
use super::options::{BUILD, Options};
use super::report::Outcome;
use super::rubric;
use super::trial::{Loader, Trial};
use crate::harness::Tree;
use crate::submission::Mender;
use anyhow::{Result, anyhow, bail, ensure};

const IMAGES: [&str; 2] = ["xv6.img", "fs.img"];
const MOST_MENDS: usize = 12;

/// A tree, with what has been learnt about it so far.
pub struct Station<'a> {
    tree: &'a Tree,
    pub mender: Mender,
    pub options: &'a Options,
    /// `None` until the tree's own boot sector has been seen to work.
    loader: Option<Loader>,
}

impl<'a> Station<'a> {
    pub fn new(tree: &'a Tree, mender: Mender, options: &'a Options) -> Self {
        Self { tree, mender, options, loader: None }
    }

    /// Repeats `attempt` for as long as `failed_log` finds fault with its result and a mend applies.
    fn mending<T>(
        &mut self,
        attempt: impl Fn(&Tree) -> Result<T>,
        failed_log: impl Fn(&T) -> Option<&str>,
    ) -> Result<T> {
        let mut result = attempt(self.tree)?;
        for _ in 0..MOST_MENDS {
            let Some(log) = failed_log(&result).filter(|_| self.options.mend) else { break };
            let Some(words) = self.mender.try_next(self.tree, log)? else { break };
            let before = build_failure(log);
            result = attempt(self.tree)?;
            let helped = failed_log(&result).is_none_or(|log| build_failure(log) != before);
            if helped && !self.mender.said.contains(&words) {
                self.mender.said.push(words);
            }
        }
        Ok(result)
    }

    pub fn build(&mut self) -> Result<()> {
        let limit = self.options.build_limit();
        let output = self.mending(
            |tree| tree.make(&IMAGES, limit),
            |output| {
                let stopped = !output.success && !output.timed_out && output.excess.is_none();
                stopped.then_some(&output.text)
            },
        )?;
        self.options.keep(BUILD, &output.text)?;
        output.excess.map_or(Ok(()), |what| Err(anyhow!("build failed: it {what}")))?;
        ensure!(!output.timed_out, "build failed: it took over {} s", limit.as_secs());
        if !output.success {
            host::rule_out(&output.text)?;
            bail!(build_failure(&output.text));
        }
        for image in IMAGES {
            ensure!(self.tree.path().join(image).is_file(), "build failed: it made no {image}");
        }
        Ok(())
    }

    /// Fails if the build cannot be moved, as when it has recorded where it was made.
    pub fn working_copy(&self) -> Result<Tree> {
        let (mut copy, left_out) = Tree::confined_copy_of(self.tree.path())?;
        ensure!(left_out.is_empty());
        copy.hide_rust()?;
        self.mender.apply_to(&copy)?;
        copy.make(&IMAGES, self.options.build_limit())?.check()?;
        Ok(copy)
    }

    /// Also says whether the tree may boot: one test that does not compile says nothing of the next.
    pub fn run_test(&mut self, test: &'static str) -> Result<(Outcome, bool)> {
        let (program, limit) = (rubric::program(test)?, self.options.time_limit);
        let loader = self.loader.unwrap_or(Loader::BootSector);
        let trial = self.mending(
            |tree| Trial::run(tree, &program, limit, loader),
            |trial| match trial.last_part.contains("out of blocks") {
                true => Some(&trial.last_part),
                false => did_not_build(trial).then_some(&trial.transcript),
            },
        );
        let trial = match trial {
            Ok(trial) => trial,
            Err(problem) => {
                let failure = Some(format!("{problem:#}"));
                host::rule_out(&format!("{problem:#}"))?;
                return Ok((Outcome { test, failure, ..Outcome::default() }, true));
            }
        };
        if loader == Loader::Qemu && !trial.reached_shell && !did_not_build(&trial) {
            self.loader = Some(Loader::BootSector);
            return self.run_test(test);
        }
        if trial.reached_shell && self.options.mend {
            self.loader.get_or_insert_with(|| Loader::fastest_for(self.tree));
        }
        let (mut failure, mut remarks) = judge(&trial);
        if self.options.strict && failure.is_none() && !remarks.is_empty() {
            failure = Some(format!("a remark, which counts here: {}", remarks.remove(0)));
        }
        let transcript = self.options.keep(test, &trial.transcript)?;
        if !trial.reached_shell {
            host::rule_out(&trial.transcript)?;
        }
        let may_boot = trial.reached_shell || did_not_build(&trial);
        Ok((
            Outcome { test, failure, remarks, passes_when: passes_when(&trial), transcript },
            may_boot,
        ))
    }
}
