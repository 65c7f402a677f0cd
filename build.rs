//! Turns the C side of the contract into something that Rust can check and link.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

const HEADER: &str = "rustvm/include/rustvm.h";
const HELPERS: &str = "rustvm/shell/helpers";

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    // The folder that holds the kernel's param.h: this repository's, or the enclosing tree's.
    let is_repository = Path::new("xv6/include").is_dir();
    let include = if is_repository { "xv6/include" } else { "../include" };

    let mut bindings = bindgen::builder()
        .header(HEADER)
        .clang_args(["-ffreestanding", "-I", include])
        .use_core()
        .prepend_enum_name(false)
        .derive_default(true)
        .allowlist_item("RUSTVM_.*|PMAP_.*")
        .allowlist_type("pmap|pmap_kind|rustvm_image")
        .parse_callbacks(Box::new(bindgen::CargoCallbacks::new()));

    if cfg!(feature = "kernel") {
        bindings = bindings
            .header(format!("{HELPERS}.h"))
            .allowlist_function("rustvm_.*|helper_.*|readi|pushcli|popcli|panic")
            .blocklist_type("rustvm_space")
            .raw_line("use crate::shell::Handle as rustvm_space;");
        compile_helpers();
    }
    let bindings = bindings.generate()?.to_string();
    fs::write(out.join("exports.rs"), export_checks(&bindings))?;
    fs::write(out.join("contract.rs"), bindings)?;
    Ok(())
}

fn compile_helpers() {
    println!("cargo::rerun-if-changed={HELPERS}.c");
    cc::Build::new()
        .file(format!("{HELPERS}.c"))
        .pic(false)
        .force_frame_pointer(true)
        .flags(["-ffreestanding", "-fno-pie", "-fno-stack-protector", "-mgeneral-regs-only"])
        .flag_if_supported("-fcf-protection=none")
        .compile("helpers");
}

/// Pairs each declared export with its definition in an array, which compiles only if the
/// definition exists and has the same type.
fn export_checks(bindings: &str) -> String {
    let words: Vec<&str> = bindings.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    words
        .windows(2)
        .filter(|pair| pair[0] == "fn" && pair[1].starts_with("rustvm_"))
        .map(|pair| format!("const _: () = {{ let _ = [contract::{0}, {0}]; }};\n", pair[1]))
        .collect()
}
