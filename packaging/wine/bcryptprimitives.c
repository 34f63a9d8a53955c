/* Wine 8 lacks this library, which Rust's standard library imports. Windows 10 has the real one. */

#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE octets, SIZE_T len)
{
    return RtlGenRandom(octets, (ULONG)len);
}
