//! `make picture`, and the figures of the manual, which it made.

use crate::checkout::{Checkout, Says};
use anyhow::Result;
use regex::Regex;
use std::fmt::Write;
use xtask::picture::{Moment, draw};

/// Without the frames' addresses, which move whenever the kernel's size changes.
fn steady(svg: &str) -> String {
    Regex::new(r#"(class="frame [^>]*>)[^<]*"#).unwrap().replace_all(svg, "$1").into()
}

/// The text of the elements whose class starts so.
fn texts(svg: &str, class: &str) -> Vec<String> {
    let element = Regex::new(&format!(r#"<text class="{class}[^>]*>([^<]*)"#)).unwrap();
    element.captures_iter(svg).map(|found| found[1].to_owned()).collect()
}

fn write_tester(checkout: &Checkout, body: &str) -> Result<()> {
    let includes =
        ["types", "user", "thread", "vmwatch"].map(|it| format!("#include \"{it}.h\"\n"));
    let program =
        format!("{}int main(int argc, char **argv) {{ {body} exit(); }}", includes.concat());
    checkout.write("xv6/user/tester.c", &program)
}

#[test]
fn the_figures_are_what_their_programs_draw() -> Result<()> {
    let checkout = Checkout::with_large_library()?;
    let listed = format!("```c\n{}```", checkout.read("docs/figures/sharing.c")?);
    assert!(checkout.read("docs/watching.md")?.contains(&listed));
    checkout.shell("mv docs/figures kept; mkdir docs/figures; cp kept/*.c docs/figures")?;
    checkout.shell("cksum xv6/fs.img >before")?;
    checkout
        .typed("make picture PROG=docs/figures/sharing.c OUT=docs/figures/sharing.svg")
        .says("Drew 1 moment in docs/figures/sharing.svg.")?;
    checkout
        .typed("make picture PROG=docs/figures/fork.c OUT=docs/figures/fork.svg")
        .says("Drew 3 moments")?;
    checkout
        .typed("make picture PROG=docs/figures/large.c OUT=docs/figures/large.svg MEMORY=large")
        .says("Drew")?;
    for name in ["sharing.svg", "fork.svg", "large.svg"] {
        let [kept, drawn] =
            ["kept", "docs/figures"].map(|it| checkout.read(&format!("{it}/{name}")));
        assert!(
            steady(&kept?) == steady(&drawn?),
            "{name} is out of date: docs/watching.md says how to draw it again"
        );
    }
    checkout.shell("cksum xv6/fs.img | cmp - before").map(drop)
}

#[test]
fn a_program_that_goes_wrong_gets_a_clear_message() -> Result<()> {
    let checkout = Checkout::new()?;
    write_tester(
        &checkout,
        r#"for (int i = 1; i < argc; i++) {
          if (!strcmp(argv[i], "mark")) mark_moment("here");
          if (!strcmp(argv[i], "crash")) *(int *)16 = 0;
          if (!strcmp(argv[i], "spin")) for (;;) mark_moment("again");
          if (!strcmp(argv[i], "read")) printf(1, "$ "), read(0, argv[i], 1);
        }"#,
    )?;
    checkout.shell("make; echo mine >picture.svg")?;
    checkout.typed("make picture").refuses("tester marked no moment, so nothing was drawn")?;
    checkout.typed("make picture ARGS=crash").refuses("killed: null pointer write at 0x10. No")?;
    checkout.typed("make picture ARGS=read TIME=1").refuses("tester had not ended after 1 s")?;
    checkout.typed("make picture PROG=testr").refuses("PROG is 'testr'. It must be in")?;
    checkout.typed("make picture PROG=lost.c").refuses("cannot read lost.c")?;
    checkout.typed("make picture OUT=xv6/user/tester.c").refuses("must end in .svg")?;
    assert_eq!(checkout.read("picture.svg")?, "mine\n");

    // What was marked before the trouble is drawn.
    checkout.typed("make picture ARGS='mark crash'").says("note: pid 3 was killed: null")?;
    assert_eq!(texts(&checkout.read("picture.svg")?, "title"), ["here"]);
    let said = checkout.typed("make picture ARGS=spin TIME=2").refuses("had not ended")?;
    assert!(said.contains("Drew the first 12 of "), "{said}");

    write_tester(&checkout, "oops;")?;
    checkout.typed("make picture").refuses("undeclared").map(drop)
}

#[test]
fn arguments_and_labels_stay_text_and_threads_are_one_process() -> Result<()> {
    let checkout = Checkout::new()?;
    write_tester(
        &checkout,
        r#"mark_moment(argv[1]);
        if (mark_moment(0) == -1) thread_create((void (*)(void *))sleep, (void *)1000);
        mark_moment("a\nend\n\1\xff");"#,
    )?;
    checkout.shell(r#"make picture ARGS="<b>&'\";#" OUT='it; is.svg' OVERCOMMIT=1"#)?;
    let svg = checkout.read("it; is.svg")?;
    assert_eq!(texts(&svg, "title"), ["1. &lt;b&gt;&amp;'\";#", "2. a end  \u{FFFD}"]);
    let mut headings = texts(&svg, "heading");
    headings.retain(|heading| heading.starts_with("pid"));
    assert_eq!(headings, ["pid 3: tester", "pid 3: tester, 2 threads"]);
    Ok(())
}

/// Up to eight processes have random frames in a heap of 300 pages.
#[test]
fn each_page_and_each_frame_is_drawn_once() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(testkit::seed::fixed().into());
    for _ in 0..40 {
        let (count, pages, choices) = (random.usize(1..9), random.u32(1..300), random.u32(1..4));
        let mut choose = |page: u32| random.bool().then(|| page * 4 + random.u32(..choices));
        let frames =
            Vec::from_iter((0..count).map(|_| Vec::from_iter((0..pages).map(&mut choose))));
        let mut record = "moment 200000 label\nprocess 2 0 sh".to_owned();
        for (pid, own) in (3..).zip(&frames) {
            write!(
                record,
                "\nprocess {pid:x} {pid:x} p\nregion 1000 {:x} 3 heap",
                (pages + 1) << 12
            )?;
            for (page, frame) in own.iter().enumerate().filter(|(_, frame)| frame.is_some()) {
                let references = frames.iter().filter(|other| other[page] == *frame).count();
                let (address, frame) = ((page + 1) << 12, frame.unwrap() << 12);
                write!(record, "\npage {address:x} {frame:x} {references:x}")?;
            }
        }
        let svg = draw(&[Moment::parse(&record)?]);

        let number = |text: &String| text.split(' ').find_map(|it| it.parse().ok()).unwrap_or(1);
        let drawn = &frames[..count.min(6)];
        assert_eq!(texts(&svg, "kind").iter().map(number).sum::<u32>(), drawn.len() as u32 * pages);
        let distinct = std::collections::BTreeSet::from_iter(drawn.iter().flatten().flatten());
        let boxes = [texts(&svg, "frame "), texts(&svg, "pile")].concat();
        assert_eq!(boxes.iter().map(number).sum::<u32>() as usize, distinct.len());
        assert_eq!(svg.contains("These are the first 6 of"), count > 6);
    }
    Ok(())
}
