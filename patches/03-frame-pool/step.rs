use crate::series::port::Step;

pub const STEP: Step =
    Step { folder: "03-frame-pool", sign: "rustvm_init", apply: |port| port.merge("kalloc.c") };
