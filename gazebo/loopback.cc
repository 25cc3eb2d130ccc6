// Gazebo Classic listens on every address, and has no setting for it. Preloaded, this makes that loopback.

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

extern "C" int bind(int socket, const sockaddr *address, socklen_t length) noexcept {
  sockaddr_in narrowed;
  if (address && address->sa_family == AF_INET && length >= sizeof narrowed) {
    narrowed = *reinterpret_cast<const sockaddr_in *>(address);
    if (narrowed.sin_addr.s_addr == htonl(INADDR_ANY)) {
      narrowed.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
      return syscall(SYS_bind, socket, &narrowed, sizeof narrowed);
    }
  }
  return syscall(SYS_bind, socket, address, length);
}
