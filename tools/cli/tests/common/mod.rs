#![allow(dead_code)]

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// A folder to run commands in.
pub struct Place(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: Vec<u8>,
    pub err: String,
}

impl Ran {
    /// Its output, if it had that status and said those words.
    #[track_caller]
    pub fn expect(self, status: i32, words: &[&str]) -> String {
        assert!(
            self.status == status && words.iter().all(|word| self.err.contains(word)),
            "status {}: {}",
            self.status,
            self.err
        );
        String::from_utf8_lossy(&self.out).into_owned()
    }
}

impl Place {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = std::fs::read_dir(&self.0)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The arguments are parted by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tunstore"));
        command.args(arguments.split(' ')).current_dir(&self.0).env_remove("TUNSTORE_TOKEN");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn feed(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_ref());
        let output = child.wait_with_output().unwrap();
        Ran {
            status: output.status.code().unwrap(),
            out: output.stdout,
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.feed(arguments, "")
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        self.run(arguments).expect(0, &[])
    }

    #[track_caller]
    pub fn build(&self, name: &str, lines: &str) {
        self.feed(&format!("build - -o {name}"), lines).expect(0, &[]);
    }

    /// Flips a byte in the middle of a file, which in an archive of much text is among the codes.
    pub fn damage(&self, name: &str) {
        let mut bytes = self.read(name);
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        self.write("damaged.tmp", bytes);
        std::fs::rename(self.path("damaged.tmp"), self.path(name)).unwrap();
    }
}

/// JSON Lines, as `export` writes them, with the ids `d0`, `d1` and so on.
pub fn corpus(seed: u64, documents: usize) -> String {
    let (mut rng, words) =
        (fastrand::Rng::with_seed(seed), ["oak", "cask", "tun", "ale", "hoop", "déjà", "樽", "stave", "of", "the"]);
    let line = |id| {
        format!(
            "{{\"id\":\"d{id}\",\"text\":\"{}\"}}\n",
            (0..60).map(|_| words[rng.usize(..10)]).collect::<Vec<_>>().join(" ")
        )
    };
    (0..documents).map(line).collect()
}

pub const RECORDS: &str = r#"{"_id":"b/2","text":"Crème 🍷 brûlée\nline two","title":"Sweet","year":1999}
{"_id":"a","text":"","year":2001,"tags":["x",{"y":null}]}
{"_id":"b/10","text":"\"Quoted\" tun\u001b[31m","title":""}
"#;
