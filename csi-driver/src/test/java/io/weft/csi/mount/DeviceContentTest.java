package io.weft.csi.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DeviceContentTest {
    private static final long SIZE = (32 << 20) + 512;

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(longs = {0, 4 << 20, SIZE - 1})
    void findsOneByteNearEitherEnd(long offset) throws IOException {
        assertThat(DeviceContent.firstData(deviceWith(offset, 1), false)).hasValue(offset);
    }

    @Test
    void findsAByteInTheMiddleOnlyByReadingEverything() throws IOException {
        Path device = deviceWith(SIZE / 2, 1);

        assertThat(DeviceContent.firstData(device, true)).hasValue(SIZE / 2);
        assertThat(DeviceContent.firstData(device, false)).isEmpty();
    }

    @Test
    void zerosAreBlank() throws IOException {
        assertThat(DeviceContent.firstData(deviceWith(0, 0), true)).isEmpty();
    }

    @Test
    void aDeviceThatLostItsSizeIsNotBlank() throws IOException {
        Path empty = Files.createFile(folder.resolve("empty"));

        assertThatIOException().isThrownBy(() -> DeviceContent.firstData(empty, true));
    }

    private Path deviceWith(long offset, int value) throws IOException {
        Path device = folder.resolve("device");
        try (var file = new RandomAccessFile(device.toFile(), "rw")) {
            file.setLength(SIZE);
            file.seek(offset);
            file.write(value);
        }
        return device;
    }
}
