# Before 2.34, glibc kept some functions in libdl and libpthread. The core is linked against an empty likeness of each,
# so it asks for those functions where, and in the versions in which, every glibc has them. No likeness is ever loaded.
{
  "type": "shared_library",
  "product_extension": "likeness",
  "ldflags": ["-Wl,--version-script=../gyp/old-glibc/<(target_arch).map"]
}
