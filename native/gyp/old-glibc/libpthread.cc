// The functions of libpthread.so.0 that the core may call.
extern "C" {
void pthread_attr_getdetachstate() {}
void pthread_attr_getstack() {}
void pthread_attr_setstacksize() {}
void pthread_getattr_np() {}
void pthread_key_create() {}
void pthread_setcancelstate() {}
void pthread_setspecific() {}
}
