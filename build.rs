//! Turns the C side of the contract into something that Rust can check and link.

use std::error::Error;
use std::path::{self, PathBuf};
use std::{env, fs, io};

const HEADER: &str = "rustvm/include/rustvm.h";
const HELPERS: &str = "rustvm/ffi/helpers";

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("rustvm_config.h"), format!("#include \"{}\"\n", memory_map()?.display()))?;

    let mut bindings = bindgen::builder()
        .header(HEADER)
        .clang_args(["-ffreestanding", "-I", &out.to_string_lossy()])
        .use_core()
        .prepend_enum_name(false)
        .derive_default(true)
        .allowlist_item("RUSTVM_.*|PMAP_.*")
        .allowlist_type("pmap|pmap_kind|pmap_page|rustvm_image")
        .parse_callbacks(Box::new(Inputs));

    if cfg!(feature = "kernel") {
        bindings = bindings
            .header(format!("{HELPERS}.h"))
            .allowlist_function("rustvm_.*|helper_.*|readi|pushcli|popcli|panic")
            .blocklist_type("rustvm_space")
            .raw_line("use crate::ffi::Handle as rustvm_space;");
        compile_helpers()?;
    }
    let bindings = bindings.generate()?.to_string();
    fs::write(out.join("exports.rs"), export_checks(&bindings))?;
    fs::write(out.join("contract.rs"), bindings)?;
    Ok(())
}

/// The header that `RUSTVM_CONFIG` names. Failing that, the `param.h` of this repository's kernel or
/// of the enclosing tree, and failing those the course's map.
fn memory_map() -> io::Result<PathBuf> {
    println!("cargo::rerun-if-env-changed=RUSTVM_CONFIG");
    let nearby = ["xv6/include/param.h", "../include/param.h"].map(PathBuf::from);
    let named = env::var_os("RUSTVM_CONFIG").map(PathBuf::from);
    let found = named.or(nearby.into_iter().find(|header| header.is_file()));
    path::absolute(found.unwrap_or("rustvm/maps/course.h".into()))
}

/// Tells cargo which headers were read, but for the one that this script writes.
#[derive(Debug)]
struct Inputs;

impl bindgen::callbacks::ParseCallbacks for Inputs {
    fn header_file(&self, name: &str) {
        println!("cargo::rerun-if-changed={name}");
    }

    fn include_file(&self, name: &str) {
        if !env::var("OUT_DIR").is_ok_and(|out| name.starts_with(&out)) {
            self.header_file(name);
        }
    }
}

fn compile_helpers() -> io::Result<()> {
    println!("cargo::rerun-if-changed={HELPERS}.c");
    cc::Build::new()
        .file(format!("{HELPERS}.c"))
        .pic(false)
        .force_frame_pointer(true)
        .flags(["-ffreestanding", "-fno-pie", "-fno-stack-protector", "-mgeneral-regs-only"])
        .flag(format!("-fdebug-prefix-map={}=rust", env::current_dir()?.display()))
        .flag_if_supported("-fcf-protection=none")
        .compile("helpers");
    Ok(())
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
