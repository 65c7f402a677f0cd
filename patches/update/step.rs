use super::*;
use crate::harness::repo_root;
use crate::series::library::{self, RECORD};

pub const STEP: Step =
    Step { folder: "update", sign: "", edits: &[Always("library", replace_library)] };

fn replace_library(port: &mut Port) -> Result<()> {
    if library::is_current(port.draft.root())? {
        return Ok(());
    }
    // The first release kept no record in the tree, so its files are listed here.
    let record = port.draft.text(RECORD).unwrap_or_default() + &port.text("first-release.txt")?;
    let today = library::sources(repo_root())?;
    for (path, text) in library::sources(&port.draft.root().join("rust"))? {
        if !record.contains(&library::sum(&text)) && today.get(&path) != Some(&text) {
            let remedy = "An update would lose that: move your version out of the tree first";
            port.obstacles.push(obstacle(&path, "it was edited after it was copied in", remedy));
        }
        if !today.contains_key(&path) {
            port.draft.set(&path, None)?;
            port.say("The files that the library no longer has are removed.");
        }
    }
    if !port.draft.has("rust/LICENSE") {
        port.say("The library is under the MIT licence, which is added as rust/LICENSE.");
    }
    library::copy_in(&mut port.draft)
}
