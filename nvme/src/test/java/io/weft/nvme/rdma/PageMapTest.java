package io.weft.nvme.rdma;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class PageMapTest {
    private record Run(int first, int count) {}

    @Test
    void givesTheLowestFreeRunAndNeverAPageTwice() {
        var random = new Random(1);
        var map = new PageMap(256);
        char[] model = ".".repeat(256).toCharArray();
        List<Run> taken = new ArrayList<>();
        for (int step = 0; step < 5000; step++) {
            if (taken.isEmpty() || random.nextInt(5) < 3) {
                int count = 1 + random.nextInt(1 << random.nextInt(9));
                int first = map.take(count);
                assertThat(first).isEqualTo(new String(model).indexOf(".".repeat(count)));
                if (first != PageMap.NONE) {
                    Arrays.fill(model, first, first + count, '#');
                    taken.add(new Run(first, count));
                }
            } else {
                Run run = taken.remove(random.nextInt(taken.size()));
                map.give(run.first, run.count);
                Arrays.fill(model, run.first, run.first + run.count, '.');
            }
        }
        taken.forEach(run -> map.give(run.first, run.count));
        assertThat(map.take(256)).isZero();
    }
}
