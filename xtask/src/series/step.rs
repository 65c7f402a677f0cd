//! A step of the series is a list of edits, and its message is made from those that it really makes.
//!
//! The step's `message.txt` starts with a subject and an introduction. Then comes a passage for each
//! edit, under the edit's name in square brackets. The passage is left out if the edit changes
//! nothing, so a message describes its diff on any tree.

use super::port::{Pass, Port};
use super::text::paragraph;
use anyhow::{Context, Result};
use std::mem;

pub struct Step {
    /// Its folder in `patches/`.
    pub folder: &'static str,
    /// A regular expression that the kernel or a makefile matches once the step is in.
    pub sign: &'static str,
    pub edits: &'static [Edit],
}

type Action = fn(&mut Port) -> Result<()>;

pub enum Edit {
    /// Made when a tree first gets the step. To change what it writes, add an `Always` that mends
    /// the trees of earlier releases: `xtask/tests/series/releases.rs` fails until then.
    Once(&'static str, Action),
    /// Made again by every update, so it must change nothing in a tree that is up to date.
    Always(&'static str, Action),
    /// The step ends here unless this gives true.
    OnlyIf(fn(&mut Port) -> Result<bool>),
}

impl Step {
    /// Makes the edits, and gives the message of the patch.
    pub fn run(&self, port: &mut Port) -> Result<String> {
        port.step = self.folder;
        let text = port.text("message.txt")?;
        let mut parts = text.split("\n[");
        let mut message = parts.next().unwrap_or_default().to_owned();
        let passages = Vec::from_iter(parts.filter_map(|part| part.split_once("]\n")));

        for edit in self.edits {
            let (name, action) = match *edit {
                Edit::OnlyIf(applies) if applies(port)? => continue,
                Edit::OnlyIf(_) => break,
                Edit::Once(..) if port.pass == Pass::Repeating => continue,
                Edit::Once(name, action) | Edit::Always(name, action) => (name, action),
            };
            let passage = passages.iter().find(|(heading, _)| *heading == name);
            let (_, passage) =
                passage.with_context(|| format!("{}/message.txt lacks [{name}]", self.folder))?;
            let revision = port.draft.revision();
            port.remarks.clear();
            action(port)?;
            if port.draft.revision() != revision {
                message += &format!("\n{passage}");
                message += &paragraph(&mem::take(&mut port.remarks).join(" "));
            }
        }
        Ok(message)
    }
}
