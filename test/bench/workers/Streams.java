import java.io.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.stream.*;

/** For each line of its input, runs that job on two threads, and prints the result and the microseconds. */
public class Streams {
  static final double[] DOUBLES = new Random(1).doubles(10_000_000, -1e6, 1e6).toArray();

  public static void main(String[] args) throws Exception {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ", 2);
      double[] doubles = words[0].equals("sort") ? DOUBLES.clone() : null;
      // In a pool of its own, or this thread would be a third.
      ForkJoinPool pool = new ForkJoinPool(2);
      long start = System.nanoTime();
      long result = pool.submit(() -> run(words, doubles)).get();
      System.out.println(result + " " + (System.nanoTime() - start) / 1000);
      pool.shutdown();
    }
  }

  static long run(String[] words, double[] doubles) throws IOException {
    switch (words[0]) {
      case "sum":
        return IntStream.range(0, 40_000_000).parallel().filter(n -> n % 3 != 0).mapToLong(n -> (n % 1000) * (n % 7)).sum();
      case "sort":
        Arrays.parallelSort(doubles);
        return doubles.length;
      default:
        throw new IllegalArgumentException(words[0]);
    }
  }
}
