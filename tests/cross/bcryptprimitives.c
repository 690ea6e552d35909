/* Rust's programs get random bytes from this DLL, and Wine 8 lacks it. Some extras are in Rust. */
#include <windows.h>
/* It needs the types above. */
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE* bytes, SIZE_T count) {
  return RtlGenRandom(bytes, count);
}
