import java.util.Scanner;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.RecursiveTask;

/** For each number on standard input, prints its Fibonacci number and the microseconds that took. */
public class Fib extends RecursiveTask<Integer> {
  private final int n;

  Fib(int n) {
    this.n = n;
  }

  @Override
  protected Integer compute() {
    if (n < 2) return n;
    Fib left = new Fib(n - 1);
    left.fork();
    return new Fib(n - 2).compute() + left.join();
  }

  public static void main(String[] args) {
    ForkJoinPool pool = new ForkJoinPool(2);
    for (Scanner input = new Scanner(System.in); input.hasNextInt(); ) {
      Fib task = new Fib(input.nextInt());
      long start = System.nanoTime();
      int result = pool.invoke(task);
      System.out.println(result + " " + (System.nanoTime() - start) / 1000);
    }
  }
}
