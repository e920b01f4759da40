package io.weft.nvme.rdma.verbs;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/// The functions that the libraries export, under their names there. The verbs of the data path are not among them:
/// the headers have those inline, as calls through a table of the [Device].
enum Function {
    FCNTL,
    MADVISE,
    MMAP,
    MUNMAP,
    STRERROR,

    RDMA_ACCEPT,
    RDMA_ACK_CM_EVENT,
    RDMA_BIND_ADDR,
    RDMA_CONNECT,
    RDMA_CREATE_EVENT_CHANNEL,
    RDMA_CREATE_ID,
    RDMA_CREATE_QP,
    RDMA_DESTROY_EVENT_CHANNEL,
    RDMA_DESTROY_ID,
    RDMA_DESTROY_QP,
    RDMA_DISCONNECT,
    RDMA_FREE_DEVICES,
    RDMA_GET_CM_EVENT,
    RDMA_GET_DEVICES,
    RDMA_LISTEN,
    RDMA_MIGRATE_ID,
    RDMA_REJECT,
    RDMA_RESOLVE_ADDR,
    RDMA_RESOLVE_ROUTE,

    IBV_ACK_CQ_EVENTS,
    IBV_ALLOC_PD,
    IBV_CREATE_COMP_CHANNEL,
    IBV_CREATE_CQ,
    IBV_DEALLOC_PD,
    IBV_DEREG_MR,
    IBV_DESTROY_COMP_CHANNEL,
    IBV_DESTROY_CQ,
    IBV_GET_CQ_EVENT,
    IBV_MODIFY_QP,
    IBV_QUERY_DEVICE,
    IBV_REG_MR,
    IBV_WC_STATUS_STR;

    private static volatile List<MemorySegment> addresses = List.of();

    /// Loads the libraries, which must come before any call. A process that never uses RDMA never does.
    static synchronized void load() throws IOException {
        if (!addresses.isEmpty()) {
            return;
        }
        if (!"Linux".equals(System.getProperty("os.name"))
                || !Set.of("amd64", "aarch64").contains(System.getProperty("os.arch"))) {
            throw new IOException("RDMA needs Linux on amd64 or arm64");
        }
        SymbolLookup symbols = library("libibverbs.so.1")
                .or(library("librdmacm.so.1"))
                .or(Linker.nativeLinker().defaultLookup());
        addresses = Arrays.stream(values())
                .map(function -> symbols.findOrThrow(function.name().toLowerCase(Locale.ROOT)))
                .toList();
    }

    private static SymbolLookup library(String name) throws IOException {
        try {
            return SymbolLookup.libraryLookup(name, Arena.global());
        } catch (IllegalArgumentException e) {
            throw new IOException(name + " is not installed; RDMA needs the libraries of rdma-core", e);
        }
    }

    long call(long a) {
        return call(a, 0, 0);
    }

    long call(long a, long b) {
        return call(a, b, 0);
    }

    long call(long a, long b, long c) {
        return call(a, b, c, 0, 0, 0);
    }

    long call(long a, long b, long c, long d) {
        return call(a, b, c, d, 0, 0);
    }

    @SuppressWarnings("EnumOrdinal")
    long call(long a, long b, long c, long d, long e, long f) {
        return Native.call(addresses.get(ordinal()), a, b, c, d, e, f);
    }
}
