//! Opens HDF5 files under any name that the system allows. The hdf5 crate takes only UTF-8.

use std::path::Path;

use hdf5::plist::file_access::FileAccessBuilder;
use hdf5::plist::file_create::FileCreateBuilder;
use hdf5::{File, FileBuilder, OpenMode};

pub(super) struct Builder(pub FileBuilder);

impl Builder {
    pub fn fapl(&mut self) -> &mut FileAccessBuilder {
        self.0.fapl()
    }

    pub fn fcpl(&mut self) -> &mut FileCreateBuilder {
        self.0.fcpl()
    }

    pub fn create(self, path: &Path) -> hdf5::Result<File> {
        self.open_as(path, OpenMode::Create)
    }

    pub fn open(self, path: &Path) -> hdf5::Result<File> {
        self.open_as(path, OpenMode::Read)
    }

    pub fn open_rw(self, path: &Path) -> hdf5::Result<File> {
        self.open_as(path, OpenMode::ReadWrite)
    }

    fn open_as(self, path: &Path, mode: OpenMode) -> hdf5::Result<File> {
        if cfg!(unix) && path.to_str().is_none() {
            return self.open_by_bytes(path, mode);
        }
        self.0.open_as(path, mode)
    }

    #[expect(unsafe_code, reason = "the hdf5 crate passes on no name that is not UTF-8")]
    fn open_by_bytes(mut self, path: &Path, mode: OpenMode) -> hdf5::Result<File> {
        use hdf5_sys::h5f::{H5F_ACC_RDONLY, H5F_ACC_RDWR, H5F_ACC_TRUNC, H5Fcreate, H5Fopen};
        let name = std::ffi::CString::new(path.as_os_str().as_encoded_bytes());
        let name = name.map_err(|cause| cause.to_string())?;
        let (access, creation) = (self.fapl().finish()?, self.fcpl().finish()?);
        // SAFETY: the name and both lists outlive the call, `sync` holds the library's lock, and
        // nothing but the `File` owns the new id.
        hdf5::sync::sync(|| unsafe {
            let id = match mode {
                OpenMode::Create => {
                    H5Fcreate(name.as_ptr(), H5F_ACC_TRUNC, creation.id(), access.id())
                }
                OpenMode::ReadWrite => H5Fopen(name.as_ptr(), H5F_ACC_RDWR, access.id()),
                _ => H5Fopen(name.as_ptr(), H5F_ACC_RDONLY, access.id()),
            };
            if id < 0 { Err(hdf5::Error::query()?) } else { hdf5::from_id(id) }
        })
    }
}
