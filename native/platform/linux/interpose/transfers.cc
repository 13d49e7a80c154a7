// Calls that have the kernel read or fill a range. The kernel raises no fault at a guard page: it would just stop
// short.
#include <sys/socket.h>

#include "checks/kernel_writes.h"
#include "interpose/offers.h"
#include "threads/parking.h"

using namespace mpatrol;

MP_NEXT(read, ssize_t(int, void*, size_t))
MP_NEXT(pread, ssize_t(int, void*, size_t, off_t))
MP_NEXT(recvfrom, ssize_t(int, void*, size_t, int, sockaddr*, socklen_t*))
MP_NEXT(recv, ssize_t(int, void*, size_t, int))
MP_NEXT(write, ssize_t(int, const void*, size_t))
MP_NEXT(pwrite, ssize_t(int, const void*, size_t, off_t))
MP_NEXT(sendto, ssize_t(int, const void*, size_t, int, const sockaddr*, socklen_t))
MP_NEXT(send, ssize_t(int, const void*, size_t, int))

namespace {

template <typename Fill>
MP_INLINE ssize_t receive(Operation&& call, void* target, size_t size, Fill fill, size_t known = kUnknownSize) {
  const auto filled = [](const char*, size_t, ssize_t count) { return count > 0 ? static_cast<size_t>(count) : 0; };
  return fillOffered(call, static_cast<char*>(target), call.offered(target, size, known), fill, filled);
}

template <typename Fill>
MP_INLINE ssize_t receiveFromSocket(const char* name, const Registers& caller, void* target, size_t size, int flags,
                                    size_t known, Fill fill) {
  Operation call(name, MisuseCode::RNGOVF, caller);
  if ((flags & MSG_TRUNC) == 0) return receive(Operation(call), target, size, fill, known);
  // With this flag, the count says nothing of what was written.
  const size_t offered = call.offered(target, size, known);
  return lettingKernelFill(target, offered, name, caller, [=] { return fill(target, offered); });
}

MP_INLINE auto reading(int file) {
  return [=](void* into, size_t most) { return whileParked([=] { return next_read()(file, into, most); }); };
}

MP_INLINE auto readingAt(int file, off_t offset) {
  return [=](void* into, size_t most) { return whileParked([=] { return next_pread()(file, into, most, offset); }); };
}

MP_INLINE ssize_t receiveAny(const Registers& caller, int socket, void* target, size_t size, size_t known, int flags) {
  return receiveFromSocket("recv", caller, target, size, flags, known, [=](void* into, size_t most) {
    return whileParked([=] { return next_recv()(socket, into, most, flags); });
  });
}

MP_INLINE ssize_t receiveFrom(const Registers& caller, int socket, void* target, size_t size, size_t known, int flags,
                              sockaddr* from, socklen_t* length) {
  return lettingKernelFill(from, sizeof(sockaddr_storage), "recvfrom", caller, [&] {
    return receiveFromSocket("recvfrom", caller, target, size, flags, known, [=](void* into, size_t most) {
      return whileParked([=] { return next_recvfrom()(socket, into, most, flags, from, length); });
    });
  });
}

}  // namespace

MP_INTERPOSE(ssize_t, read, int file, void* target, size_t size) {
  return receive(MP_MEMORY_OPERATION("read"), target, size, reading(file));
}

MP_INTERPOSE(ssize_t, __read_chk, int file, void* target, size_t size, size_t known) {
  return receive(MP_MEMORY_OPERATION("read"), target, size, reading(file), known);
}

MP_INTERPOSE(ssize_t, pread, int file, void* target, size_t size, off_t offset) {
  return receive(MP_MEMORY_OPERATION("pread"), target, size, readingAt(file, offset));
}
MP_ALIAS(pread64, pread)

MP_INTERPOSE(ssize_t, __pread_chk, int file, void* target, size_t size, off_t offset, size_t known) {
  return receive(MP_MEMORY_OPERATION("pread"), target, size, readingAt(file, offset), known);
}
MP_ALIAS(__pread64_chk, __pread_chk)

MP_INTERPOSE(ssize_t, recv, int socket, void* target, size_t size, int flags) {
  return receiveAny(MP_CALLER(), socket, target, size, kUnknownSize, flags);
}

MP_INTERPOSE(ssize_t, __recv_chk, int socket, void* target, size_t size, size_t known, int flags) {
  return receiveAny(MP_CALLER(), socket, target, size, known, flags);
}

MP_INTERPOSE(ssize_t, recvfrom, int socket, void* target, size_t size, int flags, sockaddr* from, socklen_t* length) {
  return receiveFrom(MP_CALLER(), socket, target, size, kUnknownSize, flags, from, length);
}

MP_INTERPOSE(ssize_t, __recvfrom_chk, int socket, void* target, size_t size, size_t known, int flags, sockaddr* from,
             socklen_t* length) {
  return receiveFrom(MP_CALLER(), socket, target, size, known, flags, from, length);
}

MP_INTERPOSE(ssize_t, write, int file, const void* source, size_t size) {
  return transmit(MP_MEMORY_OPERATION("write"), source, size,
                  [=](size_t most) { return whileParked([=] { return next_write()(file, source, most); }); });
}

MP_INTERPOSE(ssize_t, pwrite, int file, const void* source, size_t size, off_t offset) {
  return transmit(MP_MEMORY_OPERATION("pwrite"), source, size,
                  [=](size_t most) { return whileParked([=] { return next_pwrite()(file, source, most, offset); }); });
}
MP_ALIAS(pwrite64, pwrite)

MP_INTERPOSE(ssize_t, send, int socket, const void* source, size_t size, int flags) {
  return transmit(MP_MEMORY_OPERATION("send"), source, size,
                  [=](size_t most) { return whileParked([=] { return next_send()(socket, source, most, flags); }); });
}

MP_INTERPOSE(ssize_t, sendto, int socket, const void* source, size_t size, int flags, const sockaddr* to,
             socklen_t length) {
  return transmit(MP_MEMORY_OPERATION("sendto"), source, size, [=](size_t most) {
    return whileParked([=] { return next_sendto()(socket, source, most, flags, to, length); });
  });
}
