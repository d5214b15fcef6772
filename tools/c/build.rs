//! Gives the shared library the name by which programs will look for it. The number rises only if the interface breaks.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libtunstore.so.0");
    }
}
