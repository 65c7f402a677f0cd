//! Turns the C side of the contract into something that Rust can check and link.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::error::Error;
use std::path::{self, Path, PathBuf};
use std::rc::Rc;
use std::{env, fs, io};

use bindgen::callbacks::{ItemInfo, ItemKind, ParseCallbacks};

const HEADER: &str = "rustvm/include/rustvm.h";
const HELPERS: &str = "rustvm/ffi/helpers";
/// The one function with the library's prefix that the kernel defines.
const BRIDGE: &str = "rustvm_call_kernel";

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("rustvm_config.h"), format!("#include \"{}\"\n", memory_map()?.display()))?;

    let exports = Rc::default();
    let mut bindings = bindgen::builder()
        .header(HEADER)
        .clang_args(["-ffreestanding", "-DRUSTVM_BUILDING", "-I", &out.to_string_lossy()])
        .use_core()
        .prepend_enum_name(false)
        .derive_default(true)
        .allowlist_item("RUSTVM_.*|PMAP_.*")
        .allowlist_type("pmap|pmap_(kind|limit|page|right)|rustvm_image")
        .allowlist_type(
            "rustvm_(access|limit|map_flag|memory_map|(old_)?outcome|page_bit|prot|work)",
        )
        .parse_callbacks(Box::new(Observer { exports: Rc::clone(&exports) }));

    if cfg!(feature = "kernel") {
        bindings = bindings
            .header(format!("{HELPERS}.h"))
            .allowlist_function("rustvm_.*|helper_.*|readi|pushcli|popcli|panic")
            .blocklist_type("rustvm_space")
            .raw_line("use crate::ffi::Handle as rustvm_space;");
        compile_helpers(&out)?;
    }
    bindings.generate()?.write_to_file(out.join("contract.rs"))?;

    // An array of a declaration and a definition compiles only if both exist and have one type.
    let check = |name| format!("const _: () = {{ let _ = [contract::{name}, {name}]; }};\n");
    fs::write(out.join("exports.rs"), exports.take().into_iter().map(check).collect::<String>())?;
    Ok(())
}

/// The header that `RUSTVM_CONFIG` names. Failing that, the `param.h` of this repository's kernel or
/// of the enclosing tree, and failing those the course's map.
fn memory_map() -> io::Result<PathBuf> {
    println!("cargo::rerun-if-env-changed=RUSTVM_CONFIG");
    let nearby = ["xv6/include/param.h", "../include/param.h"].map(PathBuf::from);
    path::absolute(match env::var_os("RUSTVM_CONFIG") {
        Some(name) => find_named_map(name.as_ref()),
        None => nearby.into_iter().find(|it| it.is_file()).unwrap_or("rustvm/maps/course.h".into()),
    })
}

/// Cargo runs this script in the crate's folder, but a relative name may as well start from the
/// folder in which cargo was typed.
fn find_named_map(name: &Path) -> PathBuf {
    if name.is_file() {
        return name.into();
    }
    println!("cargo::rerun-if-env-changed=PWD");
    let header = PathBuf::from(env::var_os("PWD").unwrap_or_default()).join(name);
    if !header.is_file() {
        eprintln!("RUSTVM_CONFIG names {}, which is not a file.", header.display());
        std::process::exit(1);
    }
    header
}

/// Watches bindgen read the headers.
#[derive(Debug)]
struct Observer {
    /// The functions that the header says the library has.
    exports: Rc<RefCell<BTreeSet<String>>>,
}

impl ParseCallbacks for Observer {
    fn header_file(&self, name: &str) {
        println!("cargo::rerun-if-changed={name}");
    }

    /// Cargo must not watch the header that this script writes.
    fn include_file(&self, name: &str) {
        if !env::var("OUT_DIR").is_ok_and(|out| name.starts_with(&out)) {
            self.header_file(name);
        }
    }

    fn generated_name_override(&self, item: ItemInfo) -> Option<String> {
        if item.kind == ItemKind::Function
            && item.name.starts_with("rustvm_")
            && item.name != BRIDGE
        {
            self.exports.borrow_mut().insert(item.name.into());
        }
        None
    }
}

fn compile_helpers(out: &Path) -> io::Result<()> {
    println!("cargo::rerun-if-changed={HELPERS}.c");
    cc::Build::new()
        .file(format!("{HELPERS}.c"))
        .include(out)
        .pic(false)
        .force_frame_pointer(true)
        .flags(["-ffreestanding", "-fno-pie", "-fno-stack-protector", "-mgeneral-regs-only"])
        .flag(format!("-fdebug-prefix-map={}=rust", env::current_dir()?.display()))
        .flag_if_supported("-fcf-protection=none")
        .compile("helpers");
    Ok(())
}
