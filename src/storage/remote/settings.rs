//! Credentials, endpoints and limits: the caller's storage options, over each service's usual environment variables.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use object_store::aws::AmazonS3ConfigKey;
use object_store::azure::AzureConfigKey;
use object_store::gcp::GoogleConfigKey;

use super::address::Kind;
use super::fault::Fault;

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

type Variables = BTreeMap<String, String>;

#[derive(Clone)]
pub(super) struct Settings {
    pub kind: Kind,
    /// By `object_store`'s own names; `token` and `endpoint` for HTTP and the Hub.
    pub values: BTreeMap<String, String>,
    /// How long a server may stay silent.
    pub timeout: Duration,
    pub retries: usize,
    pub signs: bool,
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

fn under(variables: &Variables, name: &str, rest: &str) -> Option<PathBuf> {
    variables.get(name).map(|folder| PathBuf::from(folder).join(rest))
}

/// Where `hf auth login` leaves it.
fn saved_hub_token(variables: &Variables) -> Option<String> {
    let homes = [
        ("HF_HOME", "token"),
        ("XDG_CACHE_HOME", "huggingface/token"),
        ("HOME", ".cache/huggingface/token"),
        ("USERPROFILE", ".cache/huggingface/token"),
    ];
    let usual = || homes.iter().find_map(|(name, rest)| under(variables, name, rest));
    std::fs::read_to_string(variables.get("HF_TOKEN_PATH").map(PathBuf::from).or_else(usual)?).ok()
}

fn from_connection_string(string: &str) -> impl Iterator<Item = (String, String)> {
    string.split(';').filter_map(|part| {
        let (name, value) = part.split_once('=')?;
        let name = match name.trim() {
            "AccountName" => "account_name",
            "AccountKey" => "account_key",
            "BlobEndpoint" => "endpoint",
            "SharedAccessSignature" => "sas_token",
            "UseDevelopmentStorage" => "use_emulator",
            _ => return None,
        };
        Some((name.to_owned(), value.to_owned()))
    })
}

/// What the environment says, under names that the service may know. Later ones win.
fn from_variables(kind: Kind, variables: &Variables) -> Vec<(String, String)> {
    let (prefix, other_names): (_, &[_]) = match kind {
        Kind::Http => return Vec::new(),
        Kind::Hub => ("HF_", &[("HF_TOKEN", "token"), ("HF_ENDPOINT", "endpoint")]),
        Kind::S3 => ("AWS_", &[]),
        Kind::Google => ("GOOGLE_", &[("STORAGE_EMULATOR_HOST", "base_url")]),
        Kind::Azure => (
            "AZURE_",
            &[
                ("AZURE_STORAGE_ACCOUNT", "account_name"),
                ("AZURE_STORAGE_KEY", "account_key"),
                ("IDENTITY_ENDPOINT", "msi_endpoint"),
            ],
        ),
    };
    let mut found = Vec::new();
    match kind {
        Kind::Hub => found.extend(saved_hub_token(variables).map(|token| ("token".to_owned(), token))),
        Kind::Azure => found.extend(
            variables
                .get("AZURE_STORAGE_CONNECTION_STRING")
                .into_iter()
                .flat_map(|string| from_connection_string(string)),
        ),
        Kind::Google => {
            let saved = under(variables, "HOME", ".config/gcloud/application_default_credentials.json");
            let saved = saved.filter(|path| path.is_file());
            found.extend(saved.map(|path| ("application_credentials".to_owned(), path.display().to_string())));
        }
        _ => {}
    }
    for (variable, name) in other_names {
        found.extend(variables.get(*variable).map(|value| (name.to_string(), value.clone())));
    }
    let own = variables.iter().filter(|(name, _)| name.starts_with(prefix));
    found.extend(own.map(|(name, value)| (name.to_ascii_lowercase(), value.clone())));
    found
}

impl Settings {
    pub(super) fn new(kind: Kind, given: &[(String, String)]) -> Result<Self, Fault> {
        let variables =
            std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        Self::among(kind, given, &variables.filter(|(_, value)| !value.is_empty()).collect())
    }

    fn among(kind: Kind, given: &[(String, String)], variables: &Variables) -> Result<Self, Fault> {
        let (mut timeout, mut retries) = (variables.get("TUNSTORE_TIMEOUT"), variables.get("TUNSTORE_MAX_RETRIES"));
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
        // Parts of two sets of credentials make none, and one endpoint must not yield to another.
        let overridden: Vec<fn(&str) -> bool> = [is_credential, is_endpoint]
            .into_iter()
            .filter(|is_such| values.keys().any(|name| is_such(name)))
            .collect();
        for (name, value) in from_variables(kind, variables).into_iter().rev() {
            if let Some(name) = canonical(kind, &name).filter(|name| !overridden.iter().any(|is_such| is_such(name))) {
                values.entry(name).or_insert_with(|| value.trim().to_owned());
            }
        }
        check(&mut values)?;

        let skips = values.iter().find(|(name, _)| name.ends_with("skip_signature")).map(|(_, value)| is_true(value));
        let has_credentials = values.keys().any(|name| is_credential(name));
        let is_machine_barred = values.keys().any(|name| is_endpoint(name))
            || (kind == Kind::S3 && variables.get("AWS_EC2_METADATA_DISABLED").is_some_and(|value| is_true(value)));
        let is_bucket = !matches!(kind, Kind::Http | Kind::Hub);
        Ok(Self {
            kind,
            timeout: timeout.map_or(Ok(Duration::from_secs(30)), |text| seconds(text))?,
            retries: retries
                .map_or(Ok(5), |text| text.parse())
                .map_err(|_| Fault::Options("max_retries is a whole number".into()))?,
            signs: skips.map_or(has_credentials, |skips| !skips),
            may_ask_machine: is_bucket && skips.is_none() && !has_credentials && !is_machine_barred,
            values,
        })
    }

    /// The settings that might get past a fault: the bucket's own region, or the machine's identity.
    pub(super) fn adapted(&self, fault: &Fault) -> Option<Self> {
        let mut adapted = self.clone();
        let current = ["aws_region", "aws_default_region"].iter().find_map(|name| self.values.get(*name));
        match fault {
            Fault::Status { region: Some(region), .. }
                if self.kind == Kind::S3 && region != current.map_or("us-east-1", |name| name) =>
            {
                adapted.values.insert("aws_region".to_owned(), region.clone());
            }
            // Azure tells a stranger that a private container is not there.
            _ if self.may_ask_machine
                && matches!((self.kind, fault.status()?), (_, 401 | 403) | (Kind::Azure, 404 | 409)) =>
            {
                (adapted.signs, adapted.may_ask_machine) = (true, false);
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
        Settings::among(kind, &given.iter().map(owned).collect::<Vec<_>>(), &variables.iter().map(owned).collect())
            .unwrap()
    }

    #[test]
    fn the_machines_identity_is_the_last_resort_and_never_goes_to_another_endpoint() {
        let refusal = Fault::Status { status: http::StatusCode::FORBIDDEN, code: None, region: None };
        let signing = |settings: Settings| (settings.signs, settings.adapted(&refusal).map(|adapted| adapted.signs));
        for kind in [Kind::S3, Kind::Google, Kind::Azure] {
            let endpoint = if kind == Kind::Google { "base_url" } else { "endpoint" };
            let token = if kind == Kind::S3 { "token" } else { "bearer_token" };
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
    fn given_credentials_and_endpoints_replace_all_those_of_the_environment() {
        let variables =
            [("AWS_SESSION_TOKEN", "old"), ("AWS_ENDPOINT_URL_S3", "http://a"), ("AWS_REGION", "r"), ("AWS_X", "")];
        let values = settings(Kind::S3, &[("ACCESS_KEY_ID", "new"), ("endpoint_url", "http://b")], &variables).values;
        assert!(values.values().eq(["new", "http://b", "r"]));
        let string = [("AZURE_STORAGE_CONNECTION_STRING", "AccountName=n;AccountKey=k==;BlobEndpoint=http://e/n;")];
        assert!(settings(Kind::Azure, &[], &string).values.values().eq(["k==", "n", "http://e/n"]));
    }
}
