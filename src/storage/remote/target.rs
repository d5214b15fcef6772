//! Whole objects: writing one so that it appears only when it is complete, and the little that sets of shards need.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use object_store::path::Path;
use object_store::{MultipartUpload, ObjectStoreExt};

use super::address::Kind;
use super::fault::Fault;
use super::runtime::Pending;
use super::service::{Service, Services};
use crate::location::redacted;
use crate::storage::options::OpenOptions;
use crate::{Error, Result};

/// The smallest part of an upload, the most parts that S3 takes, and how many are under way.
const PART_BYTES: u64 = 16 << 20;
const MOST_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 4;

/// An object or a prefix.
pub struct Target {
    name: String,
    service: Arc<Service>,
    key: Path,
    options: OpenOptions,
}

type Upload = Arc<tokio::sync::Mutex<Box<dyn MultipartUpload>>>;

impl Target {
    pub(crate) fn new(url: &str, options: &OpenOptions) -> Result<Self> {
        let name = redacted(url);
        let (service, key) = Services::default().find(url, options).map_err(|fault| fault.into_error(&name))?;
        Ok(Self { name, service, key, options: options.clone() })
    }

    /// Fails unless it lies in a bucket.
    pub fn writable(url: &str, options: &OpenOptions) -> Result<Self> {
        let target = Self::new(url, options)?;
        if matches!(target.service.kind(), Kind::Http | Kind::Hub) {
            let cause = "only s3://, gs:// and az:// can be written to; write a file, and upload that";
            return Err(Error::Options(format!("{}: {cause}", target.name)));
        }
        Ok(target)
    }

    fn call<T, F>(
        &self,
        request: impl Fn(Arc<dyn object_store::ObjectStore>, Path) -> F + Send + Sync + 'static,
    ) -> Result<T, Fault>
    where
        T: Clone + Send + 'static,
        F: Future<Output = object_store::Result<T>> + Send,
    {
        let (service, key) = (self.service.clone(), self.key.clone());
        Pending::start(async move { service.call(|store| request(store, key.clone())).await }).wait(&self.options)
    }

    fn named<T>(&self, outcome: Result<T, Fault>) -> Result<T> {
        outcome.map_err(|fault| fault.into_error(&self.name))
    }

    pub(crate) fn read(&self) -> Result<Bytes> {
        self.named(self.call(|store, key| async move { store.get(&key).await?.bytes().await }))
    }

    /// Its first bytes; none if it is not there.
    pub(crate) fn start(&self, len: u64) -> Result<Bytes> {
        match self.call(move |store, key| async move { store.get_range(&key, 0..len).await }) {
            Err(fault) if fault.has_code("NoSuchBucket") || fault.has_code("ContainerNotFound") => {
                self.named(Err(fault))
            }
            // S3 says the last of a missing object, to one who may not list the bucket.
            Err(fault) if matches!(fault.status(), Some(404 | 416)) || fault.has_code("AccessDenied") => {
                Ok(Bytes::new())
            }
            outcome => self.named(outcome),
        }
    }

    /// The names of what lies straight under it.
    pub fn names(&self) -> Result<Vec<String>> {
        self.named(self.call(|store, key| async move {
            let listed = store.list_with_delimiter(Some(&key)).await?;
            let paths = listed.objects.iter().map(|object| &object.location).chain(&listed.common_prefixes);
            Ok(paths.filter_map(|path| Some(path.filename()?.to_owned())).collect())
        }))
    }

    /// Removes the object.
    pub fn remove(&self) -> Result<()> {
        self.named(self.call(|store, key| async move { store.delete(&key).await }))
    }

    /// Replaces the object by `len` bytes. After an error it is as it was.
    pub fn write(&self, mut content: impl Read, len: u64) -> Result<()> {
        let part_bytes = PART_BYTES.max(len.div_ceil(MOST_PARTS));
        let mut next_part = |start: u64| {
            let mut part = vec![0; part_bytes.min(len - start) as usize];
            content.read_exact(&mut part).map_err(|error| Fault::Other(error.to_string()))?;
            Ok(Bytes::from(part))
        };
        if len <= part_bytes {
            let whole = self.named(next_part(0))?;
            return self.named(self.call(move |store, key| {
                let whole = whole.clone();
                async move { store.put(&key, whole.into()).await.map(drop) }
            }));
        }
        let begun = self.call(|store, key| async move { Ok(Upload::new(store.put_multipart(&key).await?.into())) });
        let upload = self.named(begun)?;
        let sent = self.send(&upload, (0..len).step_by(part_bytes as usize).map(next_part));
        if sent.is_err() {
            // Parts cost money until they are removed. This is waited for even after Ctrl-C, but not for long.
            let abort = async move { Ok(upload.lock().await.abort().await?) };
            let brief = async move {
                tokio::time::timeout(std::time::Duration::from_secs(3), abort).await.map_err(|_| Fault::TimedOut)?
            };
            let _ = Pending::start(brief).wait(&OpenOptions::default());
        }
        self.named(sent)
    }

    fn send(&self, upload: &Upload, parts: impl Iterator<Item = Result<Bytes, Fault>>) -> Result<(), Fault> {
        let mut under_way = VecDeque::<Pending<()>>::new();
        for part in parts {
            if self.options.is_interrupted() {
                return Err(Fault::Interrupted);
            } else if under_way.len() == PARTS_AT_ONCE {
                under_way.pop_front().map_or(Ok(()), |oldest| oldest.wait(&self.options))?;
            }
            // Parts are numbered here, in order. Nobody else has the lock.
            let request = upload.try_lock().map_err(|error| Fault::Other(error.to_string()))?.put_part(part?.into());
            under_way.push_back(Pending::start(async move { Ok(request.await?) }));
        }
        under_way.iter().try_for_each(|part| part.wait(&self.options))?;
        let upload = upload.clone();
        Pending::start(async move { Ok(upload.lock().await.complete().await.map(drop)?) }).wait(&self.options)
    }
}
