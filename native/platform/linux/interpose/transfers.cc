// Calls that have the kernel read or fill a range. The kernel raises no fault at a guard page: it would just stop
// short.
#include <sys/socket.h>

#include <cstdio>

#include "checks/kernel_writes.h"
#include "interpose/checked.h"
#include "platform/system.h"
#include "threads/parking.h"

using namespace mpatrol;

MP_NEXT(read, ssize_t(int, void*, size_t))
MP_NEXT(pread, ssize_t(int, void*, size_t, off_t))
MP_NEXT(recvfrom, ssize_t(int, void*, size_t, int, sockaddr*, socklen_t*))
MP_NEXT(recv, ssize_t(int, void*, size_t, int))
MP_NEXT(fread, size_t(void*, size_t, size_t, FILE*))
MP_NEXT(write, ssize_t(int, const void*, size_t))
MP_NEXT(pwrite, ssize_t(int, const void*, size_t, off_t))
MP_NEXT(sendto, ssize_t(int, const void*, size_t, int, const sockaddr*, socklen_t))
MP_NEXT(send, ssize_t(int, const void*, size_t, int))
MP_NEXT(fwrite, size_t(const void*, size_t, size_t, FILE*))

namespace {

// To offer more room than there is does no harm until the data comes, so the call first fills pages of our own.
template <typename Fill>
MP_COLD ssize_t receiveApart(Operation& call, void* target, size_t size, Fill fill) {
  const size_t offered = std::min<size_t>(size, Operation::roomAt(target) + 1024 * kMiB);
  const size_t mapped = alignUp(offered, pageSize());
  const Address pages = mapPages(mapped, pageSize(), Protection::ReadWrite);
  if (pages == 0) return fill(target, size);
  const ssize_t count = fill(pointerTo(pages), offered);
  const KeepErrno keep;
  const size_t filled = count > 0 ? std::min(static_cast<size_t>(count), offered) : 0;
  rawMove(target, pointerTo(pages), call.writable(target, filled));
  unmapPages({pages, pages + mapped});
  return count;
}

template <typename Fill>
MP_INLINE ssize_t receive(Operation&& call, void* target, size_t size, Fill fill) {
  return MP_LIKELY(size <= Operation::roomAt(target)) ? fill(target, size) : receiveApart(call, target, size, fill);
}

template <typename Fill>
MP_INLINE ssize_t receiveFromSocket(const char* name, const Registers& caller, void* target, size_t size, int flags,
                                    Fill fill) {
  // With this flag, the count says nothing of what was written.
  if ((flags & MSG_TRUNC) != 0)
    return lettingKernelFill(target, size, name, caller, [=] { return fill(target, size); });
  return receive(Operation(name, MisuseCode::RNGOVF, caller), target, size, fill);
}

// A call that was cut short claims the whole size, or its caller would try the rest for ever.
template <typename Send>
MP_INLINE ssize_t transmit(Operation&& call, const void* source, size_t size, Send send) {
  const size_t readable = call.readable(source, size);
  call.expectWritten(source, size);
  const ssize_t count = send(readable);
  return count == static_cast<ssize_t>(readable) ? static_cast<ssize_t>(size) : count;
}

bool fits(const void* items, size_t size, size_t count) {
  size_t bytes = 0;
  return __builtin_mul_overflow(size, count, &bytes) || bytes <= Operation::roomAt(items);
}

}  // namespace

MP_INTERPOSE(ssize_t, read, int file, void* target, size_t size) {
  return receive(MP_MEMORY_OPERATION("read"), target, size,
                 [=](void* into, size_t most) { return whileParked([=] { return next_read()(file, into, most); }); });
}

MP_INTERPOSE(ssize_t, pread, int file, void* target, size_t size, off_t offset) {
  return receive(MP_MEMORY_OPERATION("pread"), target, size, [=](void* into, size_t most) {
    return whileParked([=] { return next_pread()(file, into, most, offset); });
  });
}
MP_ALIAS(pread64, pread)

MP_INTERPOSE(ssize_t, recv, int socket, void* target, size_t size, int flags) {
  return receiveFromSocket("recv", MP_CALLER(), target, size, flags, [=](void* into, size_t most) {
    return whileParked([=] { return next_recv()(socket, into, most, flags); });
  });
}

MP_INTERPOSE(ssize_t, recvfrom, int socket, void* target, size_t size, int flags, sockaddr* from, socklen_t* length) {
  const Registers caller = MP_CALLER();
  return lettingKernelFill(from, sizeof(sockaddr_storage), "recvfrom", caller, [&] {
    return receiveFromSocket("recvfrom", caller, target, size, flags, [=](void* into, size_t most) {
      return whileParked([=] { return next_recvfrom()(socket, into, most, flags, from, length); });
    });
  });
}

MP_INTERPOSE(size_t, fread, void* target, size_t size, size_t count, FILE* file) {
  if (MP_LIKELY(fits(target, size, count))) return next_fread()(target, size, count, file);
  const auto fill = [=](void* into, size_t most) { return static_cast<ssize_t>(next_fread()(into, 1, most, file)); };
  return static_cast<size_t>(receive(MP_MEMORY_OPERATION("fread"), target, size * count, fill)) / size;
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

MP_INTERPOSE(size_t, fwrite, const void* source, size_t size, size_t count, FILE* file) {
  if (MP_LIKELY(fits(source, size, count))) {
    MP_MEMORY_OPERATION("fwrite").expectWritten(source, size * count);
    return next_fwrite()(source, size, count, file);
  }
  const auto send = [=](size_t most) { return static_cast<ssize_t>(next_fwrite()(source, 1, most, file)); };
  return static_cast<size_t>(transmit(MP_MEMORY_OPERATION("fwrite"), source, size * count, send)) / size;
}
