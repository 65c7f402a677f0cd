//! Grading and handing in.

use crate::checkout::{Checkout, Says};
use anyhow::Result;

#[test]
#[ignore = "long"]
fn the_tree_scores_full_marks() -> Result<()> {
    Checkout::new()?.typed("make grade").says("\n220/220\n").map(drop)
}

#[test]
fn an_archive_is_written_and_graded_alone_and_in_a_class() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("echo 'only in the copy' >>xv6/README")?;
    checkout.typed("make submit ID=20261234").says("\n220/220\nWrote 20261234_proj3.tar.gz")?;
    checkout.typed("tar -xzOf 20261234_proj3.tar.gz xv6/README").says("only in the copy")?;

    checkout.shell("mv 20261234_proj3.tar.gz 20265678_proj3.tar.gz")?;
    checkout.typed("tar -czvf 20261234_proj3.tar.gz xv6").says("xv6/rust/rustvm.o")?;
    checkout
        .typed("make grade XV6=20261234_proj3.tar.gz ONLY=null,bounds TIME=60")
        .says("\n20/20")?;

    checkout.shell("rm -r grade-results; zip -q download.zip 2026*_proj3.tar.gz")?;
    checkout
        .typed("make grade XV6=download.zip CSV=scores.csv MAX=220 STRICT=1 ONLY=null")
        .says("10/10")?;
    let scores = checkout.read("scores.csv")?;
    assert!(scores.ends_with("20261234,10,10,,10\n20265678,10,10,,10\n"), "{scores}");

    checkout.shell("cp 20265678_proj3.tar.gz 20261234_proj3.tar.gz")?;
    checkout.shell("touch -t 202001010000 20261234_proj3.tar.gz")?;
    checkout.typed("make grade XV6=20261234_proj3.tar.gz ONLY=null NEWEST=1").says("Building")?;
    let again = checkout
        .typed("make grade XV6=download.zip ONLY=null AGAIN=1 STRICT=1 TEAMS=0")
        .says("these files are older")?;
    assert!(!again.contains("unchanged"), "{again}");
    Ok(())
}

#[test]
fn a_copy_grades_and_hands_in_its_own_code() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("echo '#error only in the copy' >>xv6/kernel/acpi.c")?;
    checkout.typed("make grade ONLY=null").refuses("only in the copy")?;
    checkout.typed("make submit ID=1").refuses("No archive was written")?;
    assert!(checkout.read("grade-results/xv6/feedback.txt")?.contains("Score: 0/10"));
    Ok(())
}

#[test]
fn so_does_a_tree_that_is_named() -> Result<()> {
    let checkout = Checkout::new()?;
    checkout.shell("cp -pR xv6 ..; echo '#error only over there' >>../xv6/kernel/acpi.c")?;
    checkout.typed("make grade XV6=../xv6 ONLY=null").refuses("only over there")?;
    checkout.typed("make submit ID=20261234 XV6=../xv6 TIME=60").refuses("only over there")?;
    Ok(())
}

/// That is how the fault above arose, and a test with such a path would test the original.
#[test]
fn no_host_program_has_a_path_compiled_in() -> Result<()> {
    let checkout = Checkout::new()?;
    let search =
        r#"! grep -rn 'env!("CARGO' xtask/src xtask/test* tests patches --exclude=assignment.rs"#;
    checkout.shell(search).map(drop)
}
