//! The manual leaves no call out of its account of the proofs.

use crate::support::shell;
use anyhow::Result;
use std::collections::BTreeSet;
use xtask::harness::repo_root;

fn names(command: &str) -> Result<BTreeSet<String>> {
    let found = shell(repo_root(), &format!("{command} | grep -o 'rustvm_[a-z0-9_]*'"))?;
    Ok(found.lines().map(String::from).collect())
}

#[test]
fn each_call_has_a_theorem_or_is_listed_as_having_none() -> Result<()> {
    let calls = "grep -v typedef rustvm/include/rustvm.h | grep -o 'rustvm_[a-z0-9_]*('";
    let declared = names(&format!("{calls} | grep -v call_kernel"))?;
    let proved = names(r#"grep -ho '"rustvm_[a-z0-9_]*"' proofs/theorems/*.py"#)?;
    let listed = names("sed -n '/^No theorem calls/,/^$/p' docs/proofs.md")?;
    assert_eq!(&declared - &proved, listed);
    Ok(())
}
