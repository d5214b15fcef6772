//! The routes, the token, and the answers that need no file of their own.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use tower_service::Service;

use super::budget::Lease;
use super::failure::{Answer, Failure, bad_request, not_found};
use super::limits::memory_for_names;
use super::listing::Listing;
use super::paging::page_size;
use super::query::Query;
use super::{Server, batch, documents};
use crate::json;

/// The entry of one of the page's scripts.
macro_rules! script {
    ($name:literal) => {
        (concat!("/", $name), "text/javascript; charset=utf-8", include_str!(concat!("page/", $name)))
    };
}

/// The path, the type and the body of each answer that holds nothing of the archives, and so needs no token.
const PUBLIC: &[(&str, &str, &str)] = &[
    ("/healthz", "text/plain; charset=utf-8", "ok\n"),
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    script!("cite.js"),
    script!("document.js"),
    script!("dom.js"),
    script!("facts.js"),
    script!("field.js"),
    script!("ids.js"),
    script!("json.js"),
    script!("list.js"),
    script!("page.js"),
    script!("place.js"),
    script!("reading.js"),
    script!("search.js"),
    script!("source.js"),
    script!("text.js"),
    script!("tree.js"),
    script!("turns.js"),
    script!("viewer.js"),
    script!("work.js"),
];
const PAGE_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

type Shared = State<Arc<Server>>;

pub(super) fn router(server: Arc<Server>) -> Router {
    let fixed = |content_type: &'static str, body: &'static str| -> MethodRouter<Arc<Server>> {
        get(async move || {
            ([(header::CONTENT_TYPE, content_type), (header::CONTENT_SECURITY_POLICY, PAGE_POLICY)], body)
        })
    };
    let mut router = Router::new();
    for &(path, content_type, body) in PUBLIC {
        router = router.route(path, fixed(content_type, body));
    }
    router
        .route("/docs/{*id}", get(async |State(server): Shared, request: Parts| document(&server, request).await))
        .route("/docs", get(ids_or_document))
        .route("/batch", post(batch))
        .route("/search", get(search))
        .route("/info", get(info))
        .route("/metrics", get(metrics))
        .route("/openapi.json", fixed("application/json", include_str!("openapi.json")))
        .fallback(async || not_found("there is no such route; see /openapi.json"))
        .method_not_allowed_fallback(async || {
            Failure(StatusCode::METHOD_NOT_ALLOWED, "the route does not take this method".to_owned())
        })
        .with_state(server)
}

fn bears(headers: &HeaderMap, token: &str) -> bool {
    let credentials = headers
        .get(header::AUTHORIZATION)
        .and_then(|value| std::str::from_utf8(value.as_bytes()).ok()?.split_once(' '));
    credentials.is_some_and(|(scheme, given)| {
        scheme.eq_ignore_ascii_case("bearer")
            && constant_time_eq::constant_time_eq(given.trim().as_bytes(), token.as_bytes())
    })
}

/// What every request goes through.
pub(super) async fn answer(router: &Router, server: &Server, request: Request<hyper::body::Incoming>) -> Response {
    let is_public = || PUBLIC.iter().any(|(path, ..)| *path == request.uri().path());
    let is_allowed = server.token.as_ref().is_none_or(|token| bears(request.headers(), token) || is_public());
    let mut response = if !server.hosts.admit(request.uri(), request.headers()) {
        Failure(StatusCode::FORBIDDEN, "the server does not answer to this Host; see --allow-host".to_owned())
            .into_response()
    } else if !is_allowed {
        let failure = Failure(StatusCode::UNAUTHORIZED, "send the token as Authorization: Bearer TOKEN".to_owned());
        ([(header::WWW_AUTHENTICATE, "Bearer")], failure).into_response()
    } else if request.method() == Method::GET
        && request.uri().path().strip_prefix("/docs/").is_some_and(|id| !id.is_empty())
    {
        // Nearly every request is this one, and the router would cost it more than the read does.
        document(server, request.into_parts().0).await.into_response()
    } else {
        router.clone().call(request).await.into_response()
    };
    if response.status() == StatusCode::NOT_MODIFIED {
        // The router would give the length of its empty body, which a cache takes for the document's.
        response.headers_mut().remove(header::CONTENT_LENGTH);
    }
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    server.metrics.count(response.status());
    response
}

async fn document(server: &Server, request: Parts) -> Answer {
    let id = percent_encoding::percent_decode_str(request.uri.path().strip_prefix("/docs/").unwrap_or_default())
        .decode_utf8();
    let query = Query::parse(id.map_err(|_| bad_request("the id is not UTF-8"))?.into_owned(), request.uri.query())?;
    documents::get(server.store.current(), &server.answers, query, request).await
}

async fn ids_or_document(State(server): Shared, request: Request) -> Answer {
    let request = request.into_parts().0;
    let generation = server.store.current();
    let pairs = form_urlencoded::parse(request.uri.query().unwrap_or_default().as_bytes());
    let [id, prefix, after, limit] = ["id", "prefix", "after", "limit"]
        .map(|name| pairs.clone().find_map(|(key, value)| (key == name).then(|| value.into_owned())));
    if let Some(id) = id {
        return documents::get(generation, &server.answers, Query::parse(id, request.uri.query())?, request).await;
    }
    let conditions = pairs.filter(|(key, _)| key == "where").map(|(_, value)| value.into_owned()).collect();
    let listing =
        Listing { prefix: prefix.unwrap_or_default(), after, conditions, limit: page_size(limit.as_deref())? };
    listing.answer(generation, &server.answers, &server.searches).await
}

async fn search(State(server): Shared, request: Parts) -> Answer {
    server.searches.answer(server.store.current(), &server.answers, request.uri.query().unwrap_or_default()).await
}

async fn batch(State(server): Shared, request: Request) -> Answer {
    let body = server.bodies.read(request.into_body()).await?;
    let generation = server.store.current();
    let respond = move |lease: &mut Lease| {
        // All of it must move in here, as its memory is charged until it is dropped.
        let body = &body;
        batch::answer(&generation.set, &body.bytes, lease)
    };
    server.answers.run(respond).await
}

async fn info(State(server): Shared) -> Answer {
    let generation = server.store.current();
    let respond = move |lease: &mut Lease| {
        lease.charge(generation.set.archives().iter().map(memory_for_names).sum())?;
        json::write(lease, &crate::info::set_as_json(&generation.set)?)?;
        Ok(lease.json_response())
    };
    server.answers.run(respond).await
}

async fn metrics(State(server): Shared) -> impl IntoResponse {
    (
        [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        server.metrics.render(server.store.current().set.len()),
    )
}
