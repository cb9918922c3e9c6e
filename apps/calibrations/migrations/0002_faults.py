import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('calibrations', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Closure',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reason', models.TextField()),
                ('closed_at', models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.AddField(
            model_name='check',
            name='bears_on',
            field=models.CharField(default='channel', max_length=12),
        ),
        migrations.AddField(
            model_name='check',
            name='rules',
            field=models.PositiveSmallIntegerField(default=2),
        ),
    ]
