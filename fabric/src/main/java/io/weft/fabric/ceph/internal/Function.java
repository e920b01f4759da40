package io.weft.fabric.ceph.internal;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Locale;

/// The functions that the libraries export, under their names there.
///
/// All take only integers and pointers. On Linux each of those has a register or eight bytes of the caller's stack, and
/// a function ignores the ones that it does not expect. So one handle calls them all.
enum Function {
    RADOS_BLOCKLIST_ADD,
    RADOS_BREAK_LOCK,
    RADOS_BUFFER_FREE,
    RADOS_CONF_READ_FILE,
    RADOS_CONF_SET,
    RADOS_CONNECT,
    RADOS_CREATE,
    RADOS_CREATE_READ_OP,
    RADOS_CREATE_WRITE_OP,
    RADOS_IOCTX_CREATE,
    RADOS_IOCTX_DESTROY,
    RADOS_IOCTX_SET_NAMESPACE,
    RADOS_LIST_LOCKERS,
    RADOS_LOCK_EXCLUSIVE,
    RADOS_MON_COMMAND,
    RADOS_NOTIFY2,
    RADOS_NOTIFY_ACK,
    RADOS_OMAP_GET_END,
    RADOS_OMAP_GET_NEXT2,
    RADOS_READ_OP_OMAP_GET_VALS2,
    RADOS_READ_OP_OPERATE,
    RADOS_RELEASE_READ_OP,
    RADOS_RELEASE_WRITE_OP,
    RADOS_SET_POOL_FULL_TRY,
    RADOS_SHUTDOWN,
    RADOS_STAT,
    RADOS_UNLOCK,
    RADOS_UNWATCH2,
    RADOS_WAIT_FOR_LATEST_OSDMAP,
    RADOS_WATCH2,
    RADOS_WATCH_CHECK,
    RADOS_WRITE_OP_OMAP_RM_KEYS,
    RADOS_WRITE_OP_OMAP_SET,
    RADOS_WRITE_OP_OPERATE,
    RBD_AIO_CREATE_COMPLETION,
    RBD_AIO_GET_RETURN_VALUE,
    RBD_AIO_READ,
    RBD_AIO_RELEASE,
    RBD_AIO_WRITE,
    RBD_AIO_WRITE_ZEROES,
    RBD_CLONE2,
    RBD_CLOSE,
    RBD_CREATE2,
    RBD_GET_SIZE,
    RBD_METADATA_SET,
    RBD_OPEN,
    RBD_REMOVE,
    RBD_RESIZE,
    RBD_SNAP_CREATE,
    RBD_SNAP_REMOVE,
    STRERROR;

    /// The address space, in which an offset is an address.
    static final MemorySegment MEMORY = MemorySegment.NULL.reinterpret(Long.MAX_VALUE);

    private static final int MAX_ARGUMENTS = 12;
    private static final MethodHandle CALL = Linker.nativeLinker()
            .downcallHandle(FunctionDescriptor.of(JAVA_LONG, words(MAX_ARGUMENTS)))
            .asSpreader(long[].class, MAX_ARGUMENTS);

    private static volatile List<MemorySegment> addresses = List.of();

    /// Loads the libraries, which must come before any call.
    static synchronized void load() throws IOException {
        if (addresses.isEmpty()) {
            SymbolLookup symbols = library("librbd.so.1")
                    .or(library("librados.so.2"))
                    .or(Linker.nativeLinker().defaultLookup());
            if (!Arrays.stream(values())
                    .allMatch(function -> symbols.find(function.symbol()).isPresent())) {
                throw new IOException("librbd is too old; install that of Ceph 16 or later");
            }
            addresses = Arrays.stream(values())
                    .map(function -> symbols.findOrThrow(function.symbol()))
                    .toList();
        }
    }

    private static SymbolLookup library(String name) throws IOException {
        try {
            return SymbolLookup.libraryLookup(name, Arena.global());
        } catch (IllegalArgumentException e) {
            throw new IOException("cannot load " + name + "; install Ceph's librbd (on Debian: librbd1)", e);
        }
    }

    private String symbol() {
        return name().toLowerCase(Locale.ROOT);
    }

    /// Takes numbers, native memory, and strings and byte arrays, which it copies for the length of the call. If the
    /// function returns an `int`, only the low half of the result has meaning.
    long call(Object... arguments) {
        try (var arena = Arena.ofConfined()) {
            long[] words = new long[arguments.length];
            Arrays.setAll(words, i -> switch (arguments[i]) {
                case String text -> arena.allocateFrom(text).address();
                case byte[] bytes -> arena.allocateFrom(JAVA_BYTE, bytes).address();
                case MemorySegment memory -> memory.address();
                case Object number -> ((Number) number).longValue();
            });
            return callWith(words);
        }
    }

    @SuppressWarnings("EnumOrdinal")
    long callWith(long... words) {
        try {
            return (long) CALL.invokeExact(addresses.get(ordinal()), Arrays.copyOf(words, MAX_ARGUMENTS));
        } catch (RuntimeException | Error unchecked) {
            throw unchecked;
        } catch (Throwable impossible) {
            throw new LinkageError("cannot call " + symbol(), impossible);
        }
    }

    /// The address of a C function that calls a static method of `count` longs. The process ends if that throws.
    static long callback(MethodHandles.Lookup owner, String method, int count) {
        try {
            var type = MethodType.methodType(void.class, Collections.nCopies(count, long.class));
            return Linker.nativeLinker()
                    .upcallStub(
                            owner.findStatic(owner.lookupClass(), method, type),
                            FunctionDescriptor.ofVoid(words(count)),
                            Arena.global())
                    .address();
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("there is no " + method, e);
        }
    }

    static byte[] bytesAt(long address, long length) {
        return MEMORY.asSlice(address, length).toArray(JAVA_BYTE);
    }

    private static MemoryLayout[] words(int count) {
        return Collections.nCopies(count, JAVA_LONG).toArray(MemoryLayout[]::new);
    }
}
