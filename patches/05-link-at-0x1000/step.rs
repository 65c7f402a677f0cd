use crate::series::layout::Layout;
use crate::series::linking::link_above_page_0;
use crate::series::port::Step;

pub const STEP: Step = Step {
    folder: "05-link-at-0x1000",
    sign: r"text[ =]0x1000\b",
    apply: |port| link_above_page_0(port, Layout::program_links, "programs"),
};
