use super::*;
use crate::series::linking::link_above_page_0;

pub const STEP: Step = Step {
    folder: "05-link-at-0x1000",
    sign: r"text[ =]0x1000\b",
    edits: &[Once("link", |port| link_above_page_0(port, Layout::program_links, "programs", RULE))],
};

const RULE: &str = "a command that runs $(LD) to make a target such as _%, or for the flags in \
    USER_LDFLAGS";
