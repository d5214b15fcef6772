//! Credentials, endpoints and limits: the caller's storage options, over each service's usual environment variables.

use std::collections::BTreeMap;
use std::time::Duration;

use object_store::aws::AmazonS3ConfigKey;
use object_store::azure::AzureConfigKey;
use object_store::gcp::GoogleConfigKey;

use super::address::Kind;
use super::environment::{self, Variables};
use super::fault::Fault;
use crate::storage::options::OpenOptions;

/// A name that holds one of these words gives credentials, or says where they are to be had.
const CREDENTIAL_WORDS: [&str; 14] = [
    "access_key",
    "account_key",
    "token",
    "sas_key",
    "service_account",
    "credential",
    "client_",
    "tenant_id",
    "role_",
    "msi_",
    "metadata_endpoint",
    "object_id",
    "use_azure_cli",
    "use_emulator",
];

/// Each of these sets of options gives credentials without a request to the machine's metadata address.
const WHOLE_CREDENTIALS: [&[&str]; 16] = [
    &["aws_access_key_id"],
    &["aws_secret_access_key"],
    &["aws_web_identity_token_file", "aws_role_arn"],
    &["aws_container_credentials_relative_uri"],
    &[CONTAINER_URL],
    &["google_service_account"],
    &["google_service_account_key"],
    &["google_application_credentials"],
    &["google_bearer_token"],
    &["azure_storage_account_key"],
    &["azure_storage_sas_key"],
    &["azure_storage_token"],
    &["azure_storage_client_id", "azure_storage_tenant_id", "azure_storage_client_secret"],
    &["azure_storage_client_id", "azure_storage_tenant_id", "azure_federated_token_file"],
    &["azure_use_azure_cli"],
    &["azure_fabric_session_token"],
];
/// Only the URL names the bucket.
const BUCKET_NAMES: [&str; 3] = ["aws_bucket", "google_bucket", "azure_container_name"];
const CONTAINER_URL: &str = "aws_container_credentials_full_uri";
const CONTAINER_TOKEN_FILE: &str = "aws_container_authorization_token_file";
const VIRTUAL_HOSTS: &str = "aws_virtual_hosted_style_request";

#[derive(Clone)]
pub(super) struct Settings {
    pub kind: Kind,
    /// By `object_store`'s own names; `token` and `endpoint` for HTTP and the Hub.
    pub values: BTreeMap<String, String>,
    /// How long a server may stay silent.
    pub timeout: Duration,
    pub retries: usize,
    pub signs: bool,
    /// Whether a metadata address must not be asked, as the user chose the endpoint or turned that off.
    pub is_machine_barred: bool,
    /// A container's address for credentials and the token that it wants, where that is not in a file.
    pub container: Option<(reqwest::Url, String)>,
    pub notify: Option<fn(&str)>,
    has_given_credentials: bool,
    /// Whether a refusal is worth another try as the machine's own identity, which means asking a metadata address.
    may_ask_machine: bool,
}

/// The one spelling of a name that the service knows.
fn canonical(kind: Kind, name: &str) -> Option<String> {
    // The transport is our own, so it does not take the library's client options.
    match kind {
        Kind::S3 => {
            name.parse().ok().filter(|key| !matches!(key, AmazonS3ConfigKey::Client(_))).map(|key| key.as_ref().into())
        }
        Kind::Google => {
            name.parse().ok().filter(|key| !matches!(key, GoogleConfigKey::Client(_))).map(|key| key.as_ref().into())
        }
        Kind::Azure => {
            name.parse().ok().filter(|key| !matches!(key, AzureConfigKey::Client(_))).map(|key| key.as_ref().into())
        }
        Kind::Hub => ["token", "endpoint"].contains(&name).then(|| name.into()),
        Kind::Http => (name == "token").then(|| name.into()),
    }
}

fn is_credential(name: &str) -> bool {
    CREDENTIAL_WORDS.iter().any(|word| name.contains(word))
}

fn is_endpoint(name: &str) -> bool {
    ["endpoint", "aws_endpoint", "aws_endpoint_url_s3", "azure_storage_endpoint", "google_base_url"].contains(&name)
}

fn is_true(value: &str) -> bool {
    ["1", "true", "on", "yes", "y"].contains(&&*value.to_ascii_lowercase())
}

fn has_whole_credentials(values: &BTreeMap<String, String>) -> bool {
    let is_emulator = values.get("azure_storage_use_emulator").is_some_and(|value| is_true(value));
    is_emulator || WHOLE_CREDENTIALS.iter().any(|names| names.iter().all(|name| values.contains_key(*name)))
}

/// `object_store` takes a virtual host's endpoint to name the bucket already, but one from the environment serves all.
fn put_bucket_in_endpoint(values: &mut BTreeMap<String, String>, bucket: &str) {
    if !values.get(VIRTUAL_HOSTS).is_some_and(|value| is_true(value)) {
        return;
    }
    let endpoint = ["aws_endpoint_url_s3", "aws_endpoint"].into_iter().find(|name| values.contains_key(*name));
    let Some((name, url)) = endpoint.and_then(|name| Some((name, reqwest::Url::parse(&values[name]).ok()?))) else {
        return;
    };
    match url.domain() {
        Some(host) if host.starts_with(&format!("{bucket}.")) => {}
        Some(_) => drop(values.insert(name.to_owned(), values[name].replacen("://", &format!("://{bucket}."), 1))),
        // An address has no subdomains.
        None => drop(values.remove(VIRTUAL_HOSTS)),
    }
}

/// `object_store` asks a container for credentials only with a token file. It gets an empty one, and the transport adds
/// the token.
fn container(
    values: &mut BTreeMap<String, String>,
    variables: &Variables,
) -> Result<Option<(reqwest::Url, String)>, Fault> {
    let Some(url) = values.get(CONTAINER_URL).filter(|_| !values.contains_key(CONTAINER_TOKEN_FILE)) else {
        return Ok(None);
    };
    let url = url.parse().map_err(|_| Fault::Options(format!("{CONTAINER_URL} is not a URL")))?;
    values.insert(CONTAINER_TOKEN_FILE.to_owned(), if cfg!(windows) { "NUL" } else { "/dev/null" }.to_owned());
    Ok(Some((url, variables.get("AWS_CONTAINER_AUTHORIZATION_TOKEN").cloned().unwrap_or_default())))
}

impl Settings {
    pub(super) fn new(kind: Kind, bucket: &str, options: &OpenOptions) -> Result<Self, Fault> {
        let settings = Self::among(kind, bucket, &options.storage_options, &environment::current())?;
        Ok(Self { notify: options.notify, ..settings })
    }

    fn among(kind: Kind, bucket: &str, given: &[(String, String)], variables: &Variables) -> Result<Self, Fault> {
        let mut timeout = variables.get("TUNSTORE_TIMEOUT");
        let mut retries = variables.get("TUNSTORE_MAX_RETRIES");
        let mut values = BTreeMap::new();
        for (name, value) in given {
            match &*name.to_ascii_lowercase() {
                "timeout" => timeout = Some(value),
                "max_retries" => retries = Some(value),
                // Other libraries need it. Here, an endpoint is used as it is given.
                "allow_http" | "aws_allow_http" | "azure_allow_http" => {}
                other => {
                    let unknown = || Fault::Options(format!("this service has no storage option {name:?}"));
                    values.insert(canonical(kind, other).ok_or_else(unknown)?, value.trim().to_owned());
                }
            }
        }
        if let Some(other) = BUCKET_NAMES.iter().find_map(|name| values.get(*name)).filter(|other| *other != bucket) {
            return Err(Fault::Options(format!("a storage option names another bucket, {other:?}; leave it out")));
        }
        let has_given_credentials = values.keys().any(|name| is_credential(name));
        let has_given_endpoint = values.keys().any(|name| is_endpoint(name));
        let has_given_style = values.contains_key(VIRTUAL_HOSTS);
        // Parts of two sets of credentials make none, and one endpoint must not yield to another.
        let overridden: Vec<fn(&str) -> bool> = [is_credential, is_endpoint]
            .into_iter()
            .filter(|is_such| values.keys().any(|name| is_such(name)))
            .collect();
        for (name, value) in environment::options(kind, variables).into_iter().rev() {
            if let Some(name) = canonical(kind, &name).filter(|name| !overridden.iter().any(|is_such| is_such(name))) {
                values.entry(name).or_insert_with(|| value.trim().to_owned());
            }
        }
        values.retain(|name, _| !BUCKET_NAMES.contains(&name.as_str()));
        check(&mut values)?;
        if !(has_given_endpoint && has_given_style) {
            put_bucket_in_endpoint(&mut values, bucket);
        }

        let has_endpoint = values.keys().any(|name| is_endpoint(name));
        if kind == Kind::Google && !has_endpoint && !has_whole_credentials(&values) {
            let saved = environment::saved_google_credentials(variables);
            values.extend(saved.map(|path| ("google_application_credentials".to_owned(), path)));
        }
        let skips = values.iter().find(|(name, _)| name.ends_with("skip_signature")).map(|(_, value)| is_true(value));
        let is_machine_barred = has_endpoint
            || (kind == Kind::S3 && variables.get("AWS_EC2_METADATA_DISABLED").is_some_and(|value| is_true(value)));
        // With part of a set of credentials, `object_store` asks the machine for the rest.
        let has_credentials = match is_machine_barred {
            true => has_whole_credentials(&values),
            false => values.keys().any(|name| is_credential(name)),
        };
        let is_bucket = !matches!(kind, Kind::Http | Kind::Hub);
        Ok(Self {
            kind,
            timeout: timeout.map_or(Ok(Duration::from_secs(30)), |text| seconds(text))?,
            retries: retries
                .map_or(Ok(5), |text| text.parse())
                .map_err(|_| Fault::Options("max_retries is a whole number".into()))?,
            signs: skips.map_or(has_credentials, |skips| !skips),
            may_ask_machine: is_bucket && skips.is_none() && !has_credentials && !is_machine_barred,
            is_machine_barred,
            container: container(&mut values, variables)?,
            notify: None,
            has_given_credentials,
            values,
        })
    }

    /// The settings that might get past a fault: the bucket's own region, a new token for the Hub, or the machine's identity.
    pub(super) fn adapted(&self, fault: &Fault) -> Option<Self> {
        let mut adapted = self.clone();
        let current = ["aws_region", "aws_default_region"].iter().find_map(|name| self.values.get(*name));
        match fault {
            Fault::Status { region: Some(region), .. }
                if self.kind == Kind::S3 && region != current.map_or("us-east-1", |name| name) =>
            {
                adapted.values.insert("aws_region".to_owned(), region.clone());
            }
            // The Hub says that a private data set is not there.
            _ if self.kind == Kind::Hub
                && !self.has_given_credentials
                && matches!(fault.status()?, 401 | 403 | 404) =>
            {
                let token = environment::hub_token(&environment::current())?;
                if adapted.values.insert("token".to_owned(), token.clone()) == Some(token) {
                    return None;
                }
            }
            // Azure tells a stranger that a private container is not there.
            _ if self.may_ask_machine
                && matches!((self.kind, fault.status()?), (_, 401 | 403) | (Kind::Azure, 404 | 409)) =>
            {
                adapted.signs = true;
                adapted.may_ask_machine = false;
            }
            _ => return None,
        }
        Some(adapted)
    }
}

fn seconds(text: &str) -> Result<Duration, Fault> {
    let number = text.trim_end_matches('s').parse().ok().filter(|&number| number > 0.0 && number < 1e6);
    number.map(Duration::from_secs_f64).ok_or_else(|| Fault::Options("the timeout is a number of seconds".to_owned()))
}

/// The library panics at what cannot go into a request.
fn check(values: &mut BTreeMap<String, String>) -> Result<(), Fault> {
    for (name, value) in values {
        if name == "google_base_url" && !value.contains("://") {
            value.insert_str(0, "http://");
        }
        let is_url = value.parse::<http::Uri>().is_ok_and(|url| matches!(url.scheme_str(), Some("http" | "https")));
        if is_endpoint(name) && !(is_url && reqwest::Url::parse(value).is_ok()) {
            return Err(Fault::Options(format!("{name} is not an http or https URL")));
        } else if name != "google_service_account_key" && value.contains(char::is_control) {
            return Err(Fault::Options(format!("{name} has a control character")));
        } else if name.ends_with("region")
            && !value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        {
            return Err(Fault::Options(format!("{name} is not the name of a region")));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(kind: Kind, given: &[(&str, &str)], variables: &[(&str, &str)]) -> Settings {
        let owned = |pair: &(&str, &str)| (pair.0.to_owned(), pair.1.to_owned());
        Settings::among(kind, "b", &given.iter().map(owned).collect::<Vec<_>>(), &variables.iter().map(owned).collect())
            .unwrap()
    }

    #[test]
    fn the_machines_identity_is_the_last_resort_and_never_goes_to_another_endpoint() {
        let refusal = Fault::Status { status: http::StatusCode::FORBIDDEN, code: None, region: None };
        let signing = |settings: Settings| (settings.signs, settings.adapted(&refusal).map(|adapted| adapted.signs));
        for kind in [Kind::S3, Kind::Google, Kind::Azure] {
            let endpoint = if kind == Kind::Google { "base_url" } else { "endpoint" };
            let token = if kind == Kind::S3 { "access_key_id" } else { "bearer_token" };
            assert_eq!(signing(settings(kind, &[], &[])), (false, Some(true)));
            assert_eq!(signing(settings(kind, &[(endpoint, "http://127.0.0.1:1")], &[])), (false, None));
            assert_eq!(signing(settings(kind, &[("skip_signature", "True"), (token, "t")], &[])), (false, None));
            assert_eq!(signing(settings(kind, &[(token, "t")], &[])), (true, None));
        }
        assert_eq!(signing(settings(Kind::S3, &[], &[("AWS_EC2_METADATA_DISABLED", "true")])), (false, None));
        assert_eq!(signing(settings(Kind::S3, &[], &[("AWS_ENDPOINT_URL", "http://127.0.0.1:1")])), (false, None));
        assert_eq!(signing(settings(Kind::Http, &[], &[])), (false, None));
    }

    #[test]
    fn part_of_a_set_of_credentials_does_not_lead_to_the_machines_at_another_endpoint() {
        for (kind, endpoint, part) in [
            (Kind::S3, "AWS_ENDPOINT_URL", "AWS_SESSION_TOKEN"),
            (Kind::S3, "AWS_ENDPOINT_URL", "AWS_ROLE_ARN"),
            (Kind::S3, "AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT"),
            (Kind::Azure, "AZURE_STORAGE_ENDPOINT", "AZURE_CLIENT_ID"),
            (Kind::Azure, "AZURE_STORAGE_ENDPOINT", "IDENTITY_ENDPOINT"),
        ] {
            assert!(settings(kind, &[], &[(part, "x")]).signs);
            assert!(!settings(kind, &[], &[(part, "x"), (endpoint, "http://127.0.0.1:1")]).signs, "{part}");
        }
    }

    #[test]
    fn a_virtual_host_from_the_environment_is_that_of_the_urls_bucket() {
        for (endpoint, expected) in [
            ("https://s3.example", ["https://b.s3.example", "true"].as_slice()),
            ("https://b.s3.example", &["https://b.s3.example", "true"]),
            ("http://127.0.0.1:1", &["http://127.0.0.1:1"]),
        ] {
            let variables = [("AWS_ENDPOINT_URL", endpoint), ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "true")];
            assert!(settings(Kind::S3, &[], &variables).values.values().eq(expected));
        }
    }

    #[test]
    fn given_credentials_and_endpoints_replace_all_those_of_the_environment() {
        let variables =
            [("AWS_SESSION_TOKEN", "old"), ("AWS_ENDPOINT_URL_S3", "http://a"), ("AWS_REGION", "r"), ("AWS_X", "")];
        let values = settings(Kind::S3, &[("ACCESS_KEY_ID", "new"), ("endpoint_url", "http://b")], &variables).values;
        assert!(values.values().eq(["new", "http://b", "r"]));
        let string = [("AZURE_STORAGE_CONNECTION_STRING", "AccountName=n;AccountKey=k==;BlobEndpoint=http://e/n;")];
        assert!(settings(Kind::Azure, &[], &string).values.values().eq(["k==", "n", "http://e/n"]));
    }
}
