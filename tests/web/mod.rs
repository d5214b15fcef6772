//! A small HTTP server on loopback, which serves files by ranges and can be told to misbehave.

#![allow(dead_code)]

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// With its query.
    pub target: String,
    pub headers: HashMap<String, String>,
    pub body: Vec<u8>,
    /// How many came before it.
    pub number: usize,
}

impl Request {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    pub fn path(&self) -> &str {
        self.target.split('?').next().unwrap()
    }
}

#[derive(Clone, Default)]
pub struct Answer {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
    /// The connection is closed after so many bytes of the answer.
    pub cut: Option<usize>,
}

impl Answer {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, body: body.into(), ..Self::default() }
    }

    pub fn with(mut self, name: &'static str, value: impl ToString) -> Self {
        self.headers.retain(|(other, _)| *other != name);
        self.headers.push((name, value.to_string()));
        self
    }

    /// The part of a file that a request asks for.
    pub fn of(file: &[u8], request: &Request) -> Self {
        let Some((first, last)) =
            request.header("range").strip_prefix("bytes=").and_then(|range| range.split_once('-'))
        else {
            return Self::new(200, file).dated(file);
        };
        let last: usize = last.parse().unwrap();
        let range =
            first.parse().map_or(file.len().saturating_sub(last)..file.len(), |first| first..file.len().min(last + 1));
        if range.is_empty() {
            return Self::new(416, "");
        }
        let place = format!("bytes {}-{}/{}", range.start, range.end - 1, file.len());
        Self::new(206, &file[range]).with("Content-Range", place).dated(file)
    }

    fn dated(self, file: &[u8]) -> Self {
        let tag = crc32fast::hash(&file[..file.len().min(60)]);
        self.with("ETag", format!("\"{tag}\"")).with("Last-Modified", "Sat, 01 Jan 2000 00:00:00 GMT")
    }
}

pub struct Server {
    pub url: String,
    log: Arc<Mutex<Vec<(Request, usize)>>>,
}

impl Server {
    pub fn start(answer: impl Fn(&Request) -> Answer + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { url: format!("http://{}", listener.local_addr().unwrap()), log: Arc::default() };
        let (log, answer) = (server.log.clone(), Arc::new(answer));
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (log, answer) = (log.clone(), answer.clone());
                std::thread::spawn(move || converse(stream, &log, &*answer));
            }
        });
        server
    }

    /// Serves each file at its path.
    pub fn of(files: Vec<(String, Vec<u8>)>) -> Self {
        Self::start(move |request| match files.iter().find(|(path, _)| path == request.path()) {
            Some((_, file)) => Answer::of(file, request),
            None => Answer::new(404, ""),
        })
    }

    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().iter().map(|(request, _)| request.clone()).collect()
    }

    /// The requests that `work` makes, and the bytes of their answers.
    pub fn cost(&self, work: impl FnOnce()) -> (usize, usize) {
        let before = self.log.lock().unwrap().len();
        work();
        let log = self.log.lock().unwrap();
        (log.len() - before, log[before..].iter().map(|(_, bytes)| bytes).sum())
    }
}

fn converse(
    mut stream: TcpStream,
    log: &Mutex<Vec<(Request, usize)>>,
    answer: &dyn Fn(&Request) -> Answer,
) -> Option<()> {
    stream.set_nodelay(true).ok()?;
    let mut input = BufReader::new(stream.try_clone().ok()?);
    loop {
        let lines: Vec<_> = input.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        let mut start = lines.first()?.split(' ').map(String::from);
        let headers = lines.iter().filter_map(|line| line.split_once(": "));
        let headers: HashMap<_, _> = headers.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
        let mut body = vec![0; headers.get("content-length").map_or(0, |len| len.parse().unwrap())];
        input.read_exact(&mut body).ok()?;
        let mut request =
            Request { method: start.next()?, target: start.next()?, headers, body: Vec::new(), number: 0 };
        {
            let mut log = log.lock().unwrap();
            request.number = log.len();
            log.push((request.clone(), 0));
        }
        request.body = body;
        let answer = answer(&request);
        log.lock().unwrap()[request.number].1 = answer.body.len();
        let mut head = format!("HTTP/1.1 {} X\r\nContent-Length: {}\r\n", answer.status, answer.body.len());
        answer.headers.iter().for_each(|(name, value)| head += &format!("{name}: {value}\r\n"));
        let whole = [head.as_bytes(), b"\r\n", &answer.body].concat();
        stream.write_all(&whole[..answer.cut.unwrap_or(usize::MAX).min(whole.len())]).ok()?;
        if answer.cut.is_some() {
            return None;
        }
    }
}
