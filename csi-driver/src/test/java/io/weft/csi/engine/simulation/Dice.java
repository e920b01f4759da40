package io.weft.csi.engine.simulation;

import java.util.List;
import java.util.SplittableRandom;

/// Choices that a seed decides.
class Dice {
    final SplittableRandom random;

    Dice(SplittableRandom random) {
        this.random = random;
    }

    boolean chance(double probability) {
        return random.nextDouble() < probability;
    }

    /// Every order of magnitude is as likely as any other.
    long between(long least, long most) {
        return (long) (least * StrictMath.pow((double) most / least, random.nextDouble()));
    }

    <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
