//! One try at a request, for `object_store`, which signs it and tries again. It follows redirects without passing
//! credentials on, and looks at an answer's head before it takes any of the body.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use http_body_util::BodyExt;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientConfigKey, ClientOptions};
use reqwest::{Response, Url};

use super::address::Kind;
use super::client::{client, fault_of};
use super::fault::{Fault, root_cause};
use super::headers::{self, promised_bytes, text_of, word};
use super::pause::Pause;
use super::precondition::Precondition;
use super::settings::Settings;

const MOST_REDIRECTS: usize = 10;
/// The longest answer that is no range, and the most that is read of a refusal.
const LONGEST_ANSWER: u64 = 64 << 20;
const LONGEST_REFUSAL: u64 = 16 << 10;
/// The most seconds for which one request pauses, in all. The Hub may ask for five minutes at a time.
const LONGEST_PAUSE: u64 = 600;
/// An upload gets a second more for so many bytes.
const SLOWEST_UPLOAD: usize = 32 << 10;
const METADATA_TIMEOUT: Duration = Duration::from_secs(2);

const MACHINE_IS_BARRED: &str = "there are no credentials; the machine's own are not used with an endpoint of your \
    choice, or with AWS_EC2_METADATA_DISABLED";

#[derive(Clone)]
pub(super) struct Transport {
    settings: Arc<Settings>,
    precondition: Arc<Precondition>,
    pause: Arc<Pause>,
    /// For a service that is one URL. The Hub counts each redirect against a limit.
    shortcut: Option<Arc<tokio::sync::Mutex<Shortcut>>>,
    is_for_metadata: bool,
}

/// Where a URL last led, and how often that has been asked anew.
#[derive(Clone, Default)]
struct Shortcut {
    url: Option<Url>,
    renewals: u64,
}

/// The settings hold secrets.
impl std::fmt::Debug for Transport {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Transport")
    }
}

impl Transport {
    pub(super) fn new(settings: &Settings, precondition: &Arc<Precondition>) -> Self {
        Self {
            settings: Arc::new(settings.clone()),
            precondition: precondition.clone(),
            pause: Arc::default(),
            shortcut: matches!(settings.kind, Kind::Http | Kind::Hub).then(Arc::default),
            is_for_metadata: false,
        }
    }

    fn timeout(&self) -> Duration {
        if self.is_for_metadata { METADATA_TIMEOUT } else { self.settings.timeout }
    }

    async fn answer(&self, request: HttpRequest) -> Result<HttpResponse, Fault> {
        if self.is_for_metadata && self.settings.is_machine_barred {
            return Err(Fault::Options(MACHINE_IS_BARRED.to_owned()));
        }
        if let Some(conditional) = self.precondition.added_to(self.settings.kind, &request).await? {
            match self.answer_after_pauses(conditional).await {
                // The service has no conditional writes.
                Err(fault) if fault.status() == Some(501) => {}
                outcome => return outcome,
            }
        }
        self.answer_after_pauses(request).await
    }

    async fn prepare(&self, request: HttpRequest) -> Result<Request, Fault> {
        let (mut head, body) = request.into_parts();
        let body = body.collect().await.map_err(|error| Fault::Other(root_cause(&error)))?.to_bytes();
        let url = Url::parse(&head.uri.to_string()).map_err(|error| Fault::Options(format!("not a URL: {error}")))?;
        head.headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
        let own_authorization = match &self.settings.container {
            Some((container, token)) if *container == url => Some(token.clone()),
            _ => self.settings.values.get("token").map(|token| format!("Bearer {token}")),
        };
        if let Some(mut value) = own_authorization.and_then(|value| HeaderValue::try_from(value).ok()) {
            value.set_sensitive(true);
            head.headers.insert(header::AUTHORIZATION, value);
        }
        if text_of(&head.headers, "authorization").is_some_and(|value| ["", "Bearer"].contains(&value.trim())) {
            head.headers.remove(header::AUTHORIZATION);
        }
        Ok(Request { method: head.method, url, headers: head.headers, body })
    }

    /// The pauses are made here, as `object_store` would count them against its time for trying again.
    async fn answer_after_pauses(&self, request: HttpRequest) -> Result<HttpResponse, Fault> {
        let request = self.prepare(request).await?;
        let mut pauses = 0;
        let mut paused_seconds = 0u64;
        loop {
            self.pause.wait().await;
            let response = self.route(&request).await?;
            let status = response.status();
            if status.is_success() {
                return self.take(response, request.headers.get(header::RANGE)).await;
            }
            let asked = headers::pause_seconds(response.headers());
            let fault = self.refusal(response).await;
            let Some(seconds) = asked.filter(|&seconds| seconds > 0 && fault.is_passing()) else { return Err(fault) };
            pauses += 1;
            paused_seconds = paused_seconds.saturating_add(seconds);
            if pauses > self.settings.retries || paused_seconds > LONGEST_PAUSE {
                return Err(Fault::Busy(status, seconds));
            }
            if self.pause.extend(seconds)
                && let Some(notify) = self.settings.notify
            {
                let host = request.url.host_str().unwrap_or_default();
                notify(&format!("{host} answered {status}; waiting {seconds} s, as it asks"));
            }
        }
    }

    /// Goes straight to where the URL last led, for as long as that works.
    async fn route(&self, request: &Request) -> Result<Response, Fault> {
        let Some(shortcut) = &self.shortcut else { return self.follow(request, request.url.clone(), true).await };
        let known = shortcut.lock().await.clone();
        if let Some(url) = &known.url {
            // It may have expired, which can look like any fault.
            match self.follow(request, url.clone(), true).await {
                Ok(response) if response.status().is_success() || response.status() == 429 => return Ok(response),
                outcome if *url == request.url => return outcome,
                _ => {}
            }
        } else if !request.url.path().contains("/resolve/") {
            let response = self.follow(request, request.url.clone(), true).await?;
            if response.status().is_success() && self.was_redirected(request, &response) {
                shortcut.lock().await.url = Some(response.url().clone());
            }
            return Ok(response);
        }
        // One request asks the way, and those that waited for it follow.
        let mut current = shortcut.lock().await;
        if let Some(url) = current.url.clone().filter(|_| current.renewals != known.renewals) {
            drop(current);
            return self.follow(request, url, true).await;
        }
        current.url = None;
        self.pause.wait().await;
        // The Hub signs a redirect for just the range that it is shown.
        let response = self.follow(request, request.url.clone(), false).await?;
        if !response.status().is_success() {
            return Ok(response);
        }
        let url = if self.was_redirected(request, &response) { response.url() } else { &request.url }.clone();
        *current = Shortcut { url: Some(url.clone()), renewals: current.renewals + 1 };
        drop(current);
        if url.origin() == request.url.origin() && request.headers.contains_key(header::RANGE) {
            drop(response);
            return self.follow(request, url, true).await;
        }
        Ok(response)
    }

    /// A response's URL has no user or password.
    fn was_redirected(&self, request: &Request, response: &Response) -> bool {
        let asked = &request.url;
        let reached = response.url();
        (asked.origin(), asked.path(), asked.query()) != (reached.origin(), reached.path(), reached.query())
    }

    /// Unless `shows_range`, only other origins than the request's own are given its range.
    async fn follow(&self, request: &Request, mut url: Url, shows_range: bool) -> Result<Response, Fault> {
        for _ in 0..=MOST_REDIRECTS {
            let response = self.send(request, url.clone(), shows_range).await?;
            let is_followed = request.method == Method::GET && response.status().is_redirection();
            let Some(next) = text_of(response.headers(), "location").filter(|_| is_followed) else {
                return Ok(response);
            };
            let next = url.join(next).ok().filter(|next| ["https", url.scheme()].contains(&next.scheme()));
            url = next
                .ok_or_else(|| Fault::Other("the server redirects to what is no URL, or from https to http".into()))?;
        }
        Err(Fault::Other(format!("the server redirects more than {MOST_REDIRECTS} times")))
    }

    async fn send(&self, request: &Request, mut url: Url, shows_range: bool) -> Result<Response, Fault> {
        let mut headers = HeaderMap::new();
        let is_same_origin = url.origin() == request.url.origin();
        for (name, value) in &request.headers {
            if is_same_origin || [header::RANGE, header::ACCEPT_ENCODING].contains(name) {
                headers.append(name, value.clone());
            }
        }
        if is_same_origin && !shows_range {
            headers.remove(header::RANGE);
        }
        if is_same_origin && url.username().is_empty() && url.password().is_none() {
            let _ = url.set_username(request.url.username());
            let _ = url.set_password(request.url.password());
        }
        let sent = client(url.scheme() == "https")?.request(request.method.clone(), url).headers(headers);
        let sent = if request.method == Method::GET { sent } else { sent.body(request.body.clone()) };
        let allowed = self.timeout() + Duration::from_secs((request.body.len() / SLOWEST_UPLOAD) as u64);
        tokio::time::timeout(allowed, sent.send()).await.map_err(|_| Fault::TimedOut)?.map_err(fault_of)
    }

    /// It stops once it has more than `most` bytes.
    async fn body(&self, response: &mut Response, most: u64) -> Result<Vec<u8>, Fault> {
        let mut body = Vec::with_capacity(response.content_length().unwrap_or(0).min(most) as usize);
        while body.len() as u64 <= most {
            let next = tokio::time::timeout(self.timeout(), response.chunk()).await.map_err(|_| Fault::TimedOut)?;
            let Some(chunk) = next.map_err(fault_of)? else { break };
            body.extend_from_slice(&chunk);
        }
        Ok(body)
    }

    async fn take(&self, mut response: Response, range: Option<&HeaderValue>) -> Result<HttpResponse, Fault> {
        let mut headers = headers::parsable(response.headers());
        if let Some(encoding) = headers::compression(&headers) {
            return Err(Fault::Compresses(word(encoding).unwrap_or_default()));
        }
        let range = range.and_then(|range| range.to_str().ok()?.strip_prefix("bytes=")?.split_once('-'));
        let most = range.map_or(LONGEST_ANSWER, |(first, last)| match (first.parse::<u64>(), last.parse::<u64>()) {
            (Ok(first), Ok(last)) => last + 1 - first,
            (_, from_end) => from_end.unwrap_or(0),
        });
        if range.is_some() && response.status() != StatusCode::PARTIAL_CONTENT {
            // An empty file has no range to give.
            let status = StatusCode::RANGE_NOT_SATISFIABLE;
            let is_empty = response.content_length() == Some(0);
            return Err(if is_empty {
                Fault::Status { status, code: None, region: None }
            } else {
                Fault::IgnoresRange
            });
        }
        let body = self.body(&mut response, most).await?;
        if body.len() as u64 > most {
            return Err(Fault::Other("the server sends more than was asked for".to_owned()));
        } else if range.is_some() && promised_bytes(&headers).is_some_and(|promised| promised != body.len() as u64) {
            return Err(Fault::Dropped("the answer is not as long as its range".to_owned()));
        }
        headers.insert(header::CONTENT_LENGTH, body.len().into());
        let mut answer = HttpResponse::new(body.into());
        *answer.status_mut() = response.status();
        *answer.headers_mut() = headers;
        Ok(answer)
    }

    async fn refusal(&self, mut response: Response) -> Fault {
        let body = self.body(&mut response, LONGEST_REFUSAL).await.unwrap_or_default();
        let body = String::from_utf8_lossy(&body);
        let headers = response.headers();
        let in_body = body.split_once("<Code>").and_then(|(_, rest)| Some(rest.split_once('<')?.0));
        let code = text_of(headers, "x-error-code").or(text_of(headers, "x-ms-error-code")).or(in_body).and_then(word);
        let region = text_of(headers, "x-amz-bucket-region").and_then(word);
        Fault::Status { status: response.status(), code, region }
    }
}

struct Request {
    method: Method,
    url: Url,
    headers: HeaderMap,
    body: Bytes,
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        self.answer(request).await.map_err(|fault| {
            // Away from a cloud, nothing answers at a metadata address.
            let is_retried = fault.is_passing() && !(self.is_for_metadata && fault.status().is_none());
            HttpError::new(if is_retried { HttpErrorKind::Request } else { HttpErrorKind::Unknown }, fault)
        })
    }
}

impl HttpConnector for Transport {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        // The library shortens this for a metadata address, and only then.
        let connect_timeout = |options: &ClientOptions| options.get_config_value(&ClientConfigKey::ConnectTimeout);
        let is_for_metadata = connect_timeout(options) != connect_timeout(&ClientOptions::default());
        Ok(HttpClient::new(Self { is_for_metadata, ..self.clone() }))
    }
}
