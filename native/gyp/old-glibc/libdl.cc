// The functions of libdl.so.2 that the core may call.
extern "C" {
void dladdr() {}
void dladdr1() {}
void dlclose() {}
void dlerror() {}
void dlinfo() {}
void dlopen() {}
void dlsym() {}
void dlvsym() {}
}
